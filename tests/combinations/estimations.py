"""One drawn call of `phase_estimation`, held against NumPy's levels and Aer on its real gates."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

import pf_synth as pf
from referees.models import in_cx, two_qubit_depth
from tests.combinations.evolutions import FORMULAS, check_members, draw_state
from tests.combinations.uneven import Model, draw_electrons, draw_model, draw_splitting, pick

MOST_WORK = 2e9  # gates times amplitudes


class Draw(NamedTuple):
    """The arguments, and the input's amplitudes. The test prepares them unless they are `given`."""

    model: Model
    precision: float
    options: dict
    vector: np.ndarray
    given: bool
    energy: float | None = None  # of the level, if one is named


def _allowed_states(model, number):
    allowed = np.ones(len(model.matrix), bool) if number is None else model.numbers == number
    return np.eye(len(allowed))[:, allowed]


def draw_estimation(seed):
    rng = np.random.default_rng([2, seed])
    model, number = draw_model(rng, 4), None
    options = {"splitting": draw_splitting(rng, model), "confidence": pick(rng, [0.9, 0.95, "rms"])}

    def chance(share):
        return rng.random() < share

    if model.numbers is not None and chance(0.6):
        options["electrons"] = number = draw_electrons(rng, model._replace(spinful=False))[1]
    kind = pick(rng, ["ground", "level", "level", "any", "none" if number is None else "level"])
    inputs = _allowed_states(model, number if kind == "ground" or chance(0.7) else None)
    energies, states = np.linalg.eigh(inputs.T @ model.matrix @ inputs)
    level = 0 if kind == "ground" or chance(0.4) else rng.integers(len(energies))
    vector = inputs @ states[:, level]
    precision = float(np.ptp(np.linalg.eigvalsh(model.matrix)) * rng.uniform(0.01, 0.04) + 0.01)
    if kind == "any":
        options["state"], vector = draw_state(rng, model.qubits)
    elif kind != "none":
        options["state"] = "ground" if kind == "ground" else vector
    if kind in ("ground", "level") and chance(0.4):
        # The level is at an edge as often as not.
        width, place = precision * pick(rng, [2, 16, 60]), pick(rng, [1e-3, 0.5, 0.999])
        options["window"] = energies[level] - place * width, energies[level] + (1 - place) * width
    for name, share, values in (
        ("formula", 0.6, FORMULAS[:-1]),
        ("minimize", 0.2, ["cx", "two_qubit"]),
        ("synthesis", 0.4, ["repeat-until-success", "mixed-fallback"]),
        ("ancillas", 0.25, [1, 3]),
        ("bound", 0.25, [True]),
        ("randomized", 0.15, [True, "always", 0.2]),
    ):
        if chance(share):
            options[name] = pick(rng, values)
    if kind in ("ground", "level") and "window" not in options and chance(0.4):
        return _with_level(rng, Draw(model, precision, options, vector, kind == "level"), number)
    return Draw(model, precision, options, vector, kind in ("level", "any"))


def _with_level(rng, draw, number):
    """Name a root. Unless it is assumed, mix it with another, as amplitudes or as a dict."""
    inputs = _allowed_states(draw.model, number)
    energies, states = np.linalg.eigh(inputs.T @ draw.model.matrix @ inputs)
    root, other = rng.integers(min(len(energies), 3)), rng.integers(len(energies))
    vector, options = inputs @ states[:, root], draw.options | {"level": pf.Level(root=root)}
    if draw.model.spinful and number is not None:
        return draw  # its roots are counted within one spin projection
    if draw.given:
        vector = vector + pick(rng, [0.1, 0.7, 2.0]) * (inputs @ states[:, other])
        options["state"] = vector = vector / np.linalg.norm(vector)
        if draw.model.numbers is None and rng.random() < 0.5:
            options["state"] = dict(enumerate(vector))
    if rng.random() < 0.2 and draw.given:
        options["overlap"] = 0.15
    return draw._replace(options=options, vector=vector, energy=energies[root])


def plan(draw):
    return pf.phase_estimation(draw.model.operator, draw.precision, **draw.options)


def _chances(draw, circuit):
    """Return the probability of each outcome. Measured ancillas leave the same state either way."""
    bits, width = circuit.num_clbits, draw.model.qubits
    ready = QuantumCircuit(*circuit.qregs, *circuit.cregs)
    if not draw.given:
        ready.initialize(draw.vector, range(width), normalize=True)
    ready.compose(circuit, inplace=True, copy=False)
    del ready.data[-bits:]
    ready.save_probabilities([step.qubits[0] for step in circuit.data[-bits:]])
    simulator = AerSimulator(fusion_enable=False, max_parallel_threads=1)
    return simulator.run(ready, shots=1).result().data()["probabilities"]


def _levels(draw):
    """Return the distinct energies, and the input's weight on each."""
    energies, states = np.linalg.eigh(draw.model.matrix)
    firsts = np.flatnonzero(np.diff(energies, prepend=-np.inf) > 1e-9)
    return energies[firsts], np.add.reduceat(np.abs(draw.vector.conj() @ states) ** 2, firsts)


def _cx(circuit):
    """Count those that wait for a measurement too."""
    inner = (step.operation.blocks[0] for step in circuit.data if step.is_control_flow())
    return circuit.count_ops().get("cx", 0) + sum(map(_cx, inner))


def check_runs(qpe, chances, energy, trials=300):
    """The runs declared find a level as often as declared, to within three standard deviations."""
    assert abs(qpe.level_energy - energy) < 1e-8
    assert qpe.total_counts.cx == qpe.runs * qpe.counts.cx
    confidence, reach = (0.95, 3.2) if qpe.confidence == "rms" else (qpe.confidence, 1)
    draws = np.random.default_rng(0).choice(
        len(chances), (trials, qpe.runs), p=chances / chances.sum()
    )
    found = np.array([qpe.decode(Counter(keys)) for keys in draws.tolist()])
    share = np.mean(np.abs(found - energy) <= reach * qpe.accuracy.value)
    assert share >= confidence - 3 * (confidence * (1 - confidence) / trials) ** 0.5


def check_coherent(draw, qpe):
    circuit, value = qpe.circuit(), qpe.accuracy.value
    flat = in_cx(circuit)
    assert (_cx(flat), circuit.num_qubits) == (qpe.counts.cx, qpe.counts.qubits)
    assert circuit.count_ops().get("ccx", 0) == qpe.counts.toffolis
    if not qpe.ancillas:
        assert two_qubit_depth(flat) == qpe.counts.depth
    chances, (energies, weights) = _chances(draw, circuit), _levels(draw)
    if draw.energy is not None:
        check_runs(qpe, chances, draw.energy)
        return
    heavy = np.argsort(-weights)[:7]
    heavy = heavy[weights[heavy] > 0.11 * weights.max()]
    decoded = np.array([qpe.energy(key) for key in range(len(chances))])
    misses = np.abs(decoded[:, None] - energies[heavy]).min(axis=1)
    if qpe.confidence != "rms":
        within = chances[misses <= value].sum()
        assert within >= qpe.confidence * weights[heavy].sum(), f"{within} for {qpe.accuracy!r}"
    elif weights.max() > 1 - 1e-9:
        assert (true := np.sqrt(chances @ misses**2)) <= value, f"{true} for {qpe.accuracy!r}"
    else:
        assert chances[misses <= 2 * value].sum() >= 0.75 * weights[heavy].sum()


def check_robust(seed, draw, qpe):
    """One run may miss, but by so many errors only once in thousands."""
    rng, circuits = np.random.default_rng([3, seed]), qpe.circuits(seed=seed)
    zeros = [rng.random() < _chances(draw, circuit)[0] for circuit in circuits]
    energies, weights = _levels(draw)
    found = qpe.decode([{"0" if zero else "1": 1} for zero in zeros])
    assert abs(found - energies[weights.argmax()]) <= 5 * qpe.accuracy.value
    gates = sum(_cx(in_cx(circuit)) for circuit in circuits)
    assert abs(gates - qpe.counts.cx) <= 0.02 * gates + 40 * gates**0.5 * bool(qpe.tail)


def check_estimation(seed, draw, qpe):
    options, accuracy = draw.options, qpe.accuracy
    assert accuracy.value <= draw.precision
    assert accuracy.covers and accuracy.assumptions
    assert options["splitting"] in ("auto", qpe.splitting)
    assert options.get("formula", qpe.formula.name) == qpe.formula.name
    assert options.get("synthesis", "gridsynth") == qpe.synthesis
    assert qpe.ancillas <= options.get("ancillas", 0)
    assert qpe.budget.trotter.kind == "bound" or "bound" not in options
    assert qpe.shots > 1 or options.get("randomized", True) is True
    if "window" in options:
        assert (qpe.window.low, qpe.window.high) == options["window"]
    if (qpe.counts.cx + qpe.counts.rotations) * max(2**qpe.counts.qubits, 2e4) > MOST_WORK:
        return False
    check_members(qpe)
    if qpe.shots > 1:
        check_robust(seed, draw, qpe)
    else:
        check_coherent(draw, qpe)
    return True
