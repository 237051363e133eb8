"""What a device's reported errors add to the values that are measured.

Each error becomes a Pauli channel after its brick. A few qubits are simulated under small random
rotations with the same mean, which converges far sooner than rare whole Paulis would. Each draw
runs with both signs, which cancels the first order.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import rustworkx as rx
from qiskit import QuantumCircuit
from qiskit.transpiler import Target

from pf_synth.experiments.pubs import EstimatorPub, Pub
from pf_synth.hardware.bricks import Brick, fuse
from pf_synth.simulation import kernels
from pf_synth.simulation.observables import Observables
from pf_synth.splittings import Gate, Term
from pf_synth.splittings.one_qubit import MATRICES
from pf_synth.splittings.terms import bits, packed, read_terms

WHOLE_QUBITS, PATCH_QUBITS = 12, 10  # up to which all are simulated, and else those round a string
_MOST_PATCHES, _MOST_BRICKS, _DRAWS = 8, 4000, 16
_PAIRS = np.array([[np.kron(MATRICES[b], MATRICES[a]) for b in "IXYZ"] for a in "IXYZ"])
_EXCHANGE = [0, 2, 1, 3]


class Shifts(NamedTuple):
    """For each operator, what was simulated of its change, and the size of the rest."""

    signed: np.ndarray
    unsigned: np.ndarray
    method: str


class _Noisy(NamedTuple):
    """A brick, and after it the probability of each Pauli on its first and its second qubit."""

    brick: Brick
    errors: np.ndarray


def reports_errors(target: Target | None) -> bool:
    names = target.operation_names if target is not None else ()
    return any(getattr(own, "error", None) for name in names for own in target[name].values())  # type: ignore[index]


def shifts_of(pub: Pub, target: Target, *, is_local: bool) -> Shifts:
    """Return the change of each observable, or the total variation distance of the bit strings.

    Unless the observables are `local`, a part of the circuit says nothing about them.
    """
    noisy = list(_noisy_bricks(pub.circuit, target))
    if not isinstance(pub, EstimatorPub):
        return _of_distribution(pub.circuit, noisy, target)
    observables = Observables.of_terms([read_terms(own)[0] for own in pub.observables])
    strings, found = observables.strings, dict[Term, float]()
    used = sorted({*_qubits(noisy), *observables.letters})
    patches = [(used, strings)] if len(used) <= WHOLE_QUBITS else []
    method = "from all qubits"
    if is_local and not patches:
        patches = list(_patches(noisy, strings))
        method = f"from neighbourhoods of {PATCH_QUBITS} qubits"
    for qubits, own in patches:
        found |= _simulated(noisy, qubits, own, target)
    typical = math.sqrt(np.mean(np.square(list(found.values())))) if found else None
    lost = _infidelity(noisy)
    sizes = [
        0.0
        if own in found
        else typical
        if typical is not None and own.weight <= PATCH_QUBITS // 2
        else 1 - (1 - lost) * _contrast(own, target)
        for own in strings
    ]
    signed = observables.weights @ np.array([found.get(own, 0.0) for own in strings])
    method = f"random rotations in a simulation, {method}" if found else _ANY_ERROR
    return Shifts(signed, abs(observables.weights) @ np.array(sizes), method)


_ANY_ERROR = "the chance of any error, as if each one lost the signal"


def _of_distribution(circuit: QuantumCircuit, noisy: Sequence[_Noisy], target: Target) -> Shifts:
    measured = [circuit.find_bit(op.qubits[0]).index for op in circuit.data if op.name == "measure"]
    flips = {qubit: _error(target, "measure", (qubit,)) for qubit in measured}
    qubits = sorted({*_qubits(noisy), *measured})
    if len(qubits) > WHOLE_QUBITS or len(noisy) > _MOST_BRICKS:
        lost = 1 - (1 - _infidelity(noisy)) * math.prod(1 - own for own in flips.values())
        return Shifts(np.zeros(1), np.array([lost]), _ANY_ERROR)
    ideal, *draws = np.abs(_trajectories(noisy, qubits)) ** 2
    shape = [2] * max(len(qubits), 2)
    mean = np.mean(draws, axis=0).reshape(shape)
    for place, qubit in enumerate(qubits):
        mean += flips.get(qubit, 0.0) * (np.flip(mean, -1 - place) - mean)
    unread = tuple(-1 - place for place, qubit in enumerate(qubits) if qubit not in flips)
    distance = np.abs((mean - ideal.reshape(shape)).sum(axis=unread)).sum() / 2
    method = "random rotations in a simulation, from all qubits"
    return Shifts(np.zeros(1), np.array([distance]), method)


def _patches(
    noisy: Sequence[_Noisy], strings: Sequence[Term]
) -> Iterator[tuple[list[int], list[Term]]]:
    """Yield neighbourhoods with the strings in their middle, first round the noisiest qubits."""
    graph: rx.PyGraph = rx.PyGraph(multigraph=False)
    graph.add_nodes_from(
        range(max(*_qubits(noisy), *(s.support.bit_length() for s in strings)) + 1)
    )
    loads = np.zeros(len(graph))
    for brick, errors in noisy:
        loads[list(brick.qubits)] += errors.sum()
        graph.add_edge(brick.qubits[0], brick.qubits[-1], None)
    waiting = [own for own in strings if own.weight <= PATCH_QUBITS // 2]
    waiting.sort(key=lambda own: -loads[list(bits(own.support))].sum())
    for _ in range(_MOST_PATCHES):
        if not waiting:
            return
        layers = map(sorted, rx.bfs_layers(graph, list(bits(waiting[0].support))))
        qubits = list(islice(chain.from_iterable(layers), PATCH_QUBITS))
        outside = ~sum(1 << qubit for qubit in qubits[: PATCH_QUBITS // 2])
        yield qubits, [own for own in waiting if not own.support & outside]
        waiting = [own for own in waiting if own.support & outside]


def _simulated(
    noisy: Sequence[_Noisy], qubits: Sequence[int], strings: Sequence[Term], target: Target
) -> dict[Term, float]:
    """Return how each string's value changes among some qubits, unless that would take long."""
    inside = [own for own in noisy if set(qubits).issuperset(own.brick.qubits)]
    if len(inside) > _MOST_BRICKS:
        return {}
    states = _trajectories(inside, qubits)
    own = Observables.of_strings(
        [Term(packed(x, qubits), packed(z, qubits), 1) for x, z, _ in strings]
    )
    ideal, *draws = (own.expectations(np.arange(len(state)), state) for state in states)
    contrasts = [_contrast(string, target) for string in strings]
    return dict(zip(strings, np.mean(draws, axis=0) * contrasts - ideal, strict=True))


def _trajectories(noisy: Sequence[_Noisy], qubits: Sequence[int]) -> np.ndarray:
    """Return the state without noise, and then that of each draw."""
    places = {qubit: place for place, qubit in enumerate(qubits)}
    states = np.zeros((2 * _DRAWS + 1, 1 << max(len(qubits), 2)), complex)
    states[:, 0] = 1
    rng = np.random.default_rng(0)
    for brick, errors in noisy:
        signs = rng.choice([-1.0, 1.0], (_DRAWS, 4, 4))
        angles = np.concatenate([np.zeros((1, 4, 4)), signs, -signs]) * np.sqrt(errors)
        half = 0.5j * np.tensordot(angles, _PAIRS)
        a, b = places[brick.qubits[0]], places[brick.qubits[-1]]
        matrix = np.asarray(brick.matrix)
        if a == b:
            b, matrix = int(not a), np.kron(np.eye(2), matrix)
        matrices = np.linalg.solve(np.eye(4) + half, np.eye(4) - half) @ matrix
        if a > b:
            a, b, matrices = b, a, matrices[:, _EXCHANGE][:, :, _EXCHANGE]
        for state, own in zip(states, np.ascontiguousarray(matrices), strict=True):
            kernels.mix_register(state, a, b, own, 0, 1)
    return states


def _noisy_bricks(circuit: QuantumCircuit, target: Target) -> Iterator[_Noisy]:
    """Yield the bricks, with the errors of their gates and of the wait since the last pair's."""
    index = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    steps = (step for step in circuit.data if step.name not in ("barrier", "measure"))
    gates = (Gate(op.name, tuple(map(index.__getitem__, op.qubits)), (*op.params,)) for op in steps)
    clocks, started = defaultdict[int, float](float), set[int]()
    known: dict[tuple[str, tuple[int, ...]], tuple[np.ndarray, float]] = {}
    for brick in fuse(gates):
        errors, start = np.zeros((4, 4)), max(clocks[qubit] for qubit in brick.qubits)
        for own, qubit in zip((errors, errors.T), brick.qubits, strict=False):
            if qubit in started:  # until its first pair, a qubit can wait in the state 0
                own[1:, 0] += _relaxation(target, qubit, start - clocks[qubit])
            clocks[qubit] = start
        for name, qubits, _ in brick.gates:
            if (name, qubits) not in known:
                known[name, qubits] = _gate_noise(target, name, qubits)
            own, duration = known[name, qubits]
            errors += own if qubits[0] == brick.qubits[0] else own.T
            clocks.update(dict.fromkeys(qubits, max(map(clocks.__getitem__, qubits)) + duration))
        started.update(brick.qubits if len(brick.qubits) == 2 else ())
        yield _Noisy(brick, errors)


def _gate_noise(target: Target, name: str, qubits: tuple[int, ...]) -> tuple[np.ndarray, float]:
    """Return relaxation, with depolarisation for the rest of the error; and the duration."""
    duration = getattr(target[name].get(qubits), "duration", None) or 0.0
    errors, size = np.zeros((4, 4)), 1 << len(qubits)
    for own, qubit in zip((errors, errors.T), qubits, strict=False):
        own[1:, 0] = _relaxation(target, qubit, duration)
    rest = max(_error(target, name, qubits) * (size + 1) / size - errors.sum(), 0.0)
    errors[:, : size**2 // 4] += rest / (size**2 - 1)
    errors[0, 0] = 0
    return errors, duration


def _relaxation(target: Target, qubit: int, duration: float) -> np.ndarray:
    """Return the probabilities of X, Y and Z that twirling makes of T1 and T2."""
    properties = target.qubit_properties[qubit] if target.qubit_properties else None
    t1, t2 = (getattr(properties, name, None) or math.inf for name in ("t1", "t2"))
    flip, dephasing = -math.expm1(-duration / t1) / 4, -math.expm1(-duration / t2) / 2
    return np.array([flip, flip, max(dephasing - flip, 0.0)])


def _error(target: Target, name: str, qubits: tuple[int, ...]) -> float:
    properties = target[name].get(qubits) if name in target else None
    return float(np.clip(np.nan_to_num(getattr(properties, "error", None) or 0.0), 0, 1))


def _contrast(string: Term, target: Target) -> float:
    """Return the share of a string's value that readout errors leave."""
    return math.prod(1 - 2 * _error(target, "measure", (qubit,)) for qubit in bits(string.support))


def _infidelity(noisy: Sequence[_Noisy]) -> float:
    return -math.expm1(-sum(float(errors.sum()) for _, errors in noisy))


def _qubits(noisy: Sequence[_Noisy]) -> set[int]:
    return {qubit for brick, _ in noisy for qubit in brick.qubits}
