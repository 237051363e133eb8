"""One drawn call of `evolve`, held against SciPy on its real gates."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import CZGate, RZZGate, UGate
from qiskit.quantum_info import SparsePauliOp, Statevector, random_statevector
from qiskit.transpiler import CouplingMap, Target
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag, expm

import pf_synth as pf
from referees.models import count_cx, final_state, gate_matrix, in_cx, two_qubit_depth
from tests.combinations.uneven import Model, draw_electrons, draw_model, draw_splitting, pick, size

FORMULAS = ["LieTrotter", "Strang", "Strang", "S4m2", "BM4M6", "PF4B15P-72", "PF2S5-270", "YP8m8"]
ROUNDING = 2e-10  # of the references
DRAWS = 40  # of a partly random evolution


@dataclass
class Draw:
    """The arguments, and what the test knows of them."""

    model: Model
    time: float
    options: dict
    hamiltonian: object
    drive: tuple | None = None
    vector: np.ndarray | None = None
    number: int | None = None
    pairs: set | None = None
    symbolic: bool = False

    @cached_property
    def exact(self):
        matrix = self.model.matrix
        if self.drive is None:
            return expm(-1j * self.time * matrix)
        driven, profile = self.drive[0].to_matrix(), self.drive[1]

        def slope(t, flat):
            return -1j * ((matrix + profile(t) * driven) @ flat.reshape(matrix.shape)).ravel()

        start = np.eye(len(matrix), dtype=complex).ravel()
        found = solve_ivp(slope, (0, self.time), start, "DOP853", rtol=1e-12, atol=1e-13)
        return found.y[:, -1].reshape(matrix.shape)


def draw_state(rng, qubits):
    """Return the argument and its amplitudes."""
    if rng.random() < 0.25:
        state = random_statevector(2**qubits, seed=int(rng.integers(1 << 30)))
        return state, state.data
    if rng.random() < 0.3:
        circuit = QuantumCircuit(qubits)
        circuit.ry(size(rng), 0)
        if qubits > 1:
            circuit.cx(0, qubits - 1)
        circuit.x(qubits // 2)
        return circuit, Statevector(circuit).data
    label = "".join(rng.choice(list(pick(rng, ["01", "01", "01+-rl"])), qubits))
    return label, Statevector.from_label(label).data


def draw_observables(rng, qubits):
    def term():
        own = rng.permutation(qubits)[: rng.integers(1, 3)].tolist()
        return "".join(rng.choice(list("XYZZZ"), len(own))), own, 2 * size(rng)

    return [
        SparsePauliOp.from_sparse_list([term() for _ in range(rng.integers(1, 3))], qubits)
        for _ in range(rng.integers(1, 3))
    ]


def draw_device(rng, qubits):
    shapes = CouplingMap.from_line(qubits + 1), CouplingMap.from_ring(qubits + 2)
    coupling = pick(rng, [*shapes, CouplingMap.from_grid(3, 3), CouplingMap.from_heavy_hex(3)])
    pairs = set(coupling.get_edges())
    if rng.random() < 0.6:
        return coupling, pairs
    target = Target(num_qubits=coupling.size())
    angles = map(Parameter, "abc")
    target.add_instruction(UGate(*angles), dict.fromkeys(zip(range(coupling.size()))))
    target.add_instruction(CZGate(), dict.fromkeys(pairs))
    target.add_instruction(RZZGate(Parameter("d")), dict.fromkeys(pairs))
    return target, pairs


def draw_evolution(seed):
    rng = np.random.default_rng([0, seed])
    fit = rng.random() < 0.04
    model = draw_model(rng, 4 if fit else 6)
    options = {"splitting": draw_splitting(rng, model)} | ({"fit": True} if fit else {})
    draw = Draw(
        model, float(rng.uniform(0.2, 1.3) * pick(rng, [1, 1, -1])), options, model.operator
    )

    def chance(share):
        return rng.random() < share

    aim = pick(rng, ["error"] * 6 + ["formula"] * 3 + ["budget", "both"])
    if aim in ("error", "both"):
        options["error"] = pick(rng, [0.1, 0.03] if fit else [0.2, 3e-2, 3e-3, 1e-4])
    if aim in ("budget", "both"):
        options[pick(rng, ["max_depth", "max_two_qubit"])] = int(pick(rng, [40, 150, 600]))
    if aim == "formula" or chance(0.4):
        options["formula"] = pick(rng, FORMULAS)
    if aim == "formula" or chance(0.08):
        options["reps"] = int(rng.integers(1, 7))
    if chance(0.3):
        options["minimize"] = pick(rng, ["rotations", "two_qubit", "depth"])
    if model.numbers is not None and chance(0.55):
        options["electrons"], draw.number = draw_electrons(rng, model)
    if chance(0.4):
        options["state"], draw.vector = draw_state(rng, model.qubits)
    if chance(0.25):
        options["observables"] = draw_observables(rng, model.qubits)
    if chance(0.25):
        options["device"], draw.pairs = draw_device(rng, model.qubits)
    if chance(0.14) and model.qubits <= 6:
        pace, qubit = rng.uniform(1, 4), int(rng.integers(model.qubits))
        axis = pick(rng, "XZ") if draw.number is None else "Z"
        field = SparsePauliOp.from_sparse_list([(axis, [qubit], size(rng))], model.qubits)
        draw.drive = field, lambda t: np.cos(pace * t + 0.3)
        constant = model.operator if isinstance(model.operator, list) else [model.operator]
        draw.hamiltonian = [*constant, draw.drive]
    if chance(0.2 if aim == "error" else 0.02):
        options |= {"randomized": pick(rng, [True, "always", 0.2]), "seed": seed}
    draw.symbolic = chance(0.3 if aim == "formula" else 0.02)
    if chance(0.2 if aim == "error" else 0.02):
        options |= {"minimize": "t_gates", "ancillas": int(pick(rng, [0, 0, 3]))}
    return draw


def plan(draw):
    time = Parameter("t") if draw.symbolic else draw.time
    return pf.evolve(draw.hamiltonian, time, **draw.options)


def inputs_covered(draw, accuracy, vector):
    """Return, as columns, the inputs for which a figure claims to hold."""
    inputs = accuracy.covers.removeprefix("the given observables, from ")
    if inputs == "the given state":
        return vector[:, None]
    every = np.eye(len(draw.model.matrix))
    if inputs == "all states":
        return every
    number = int(re.fullmatch(r"states of (\d+) electrons?", inputs)[1])
    assert number == draw.number
    assert vector is None or not vector[draw.model.numbers != number].round(9).any()
    return every[:, draw.model.numbers == number]


def check_figure(draw, accuracy, matrix, vector, observables):
    inputs = inputs_covered(draw, accuracy, vector)
    ours, exact = matrix @ inputs, draw.exact @ inputs
    assert accuracy.covers.startswith("the given observables") == bool(observables)
    differences = [
        ours.conj().T @ (own := observable.to_matrix()) @ ours - exact.conj().T @ own @ exact
        for observable in observables or ()
    ]
    true = max(np.linalg.norm(own, 2) for own in differences or [ours - exact])
    assert true <= accuracy.value + ROUNDING, f"{true:.6g} is above {accuracy!r}"
    if accuracy.kind == "measured" and "allowed for the synthesis" not in accuracy.method:
        assert accuracy.value <= 1.04 * true + ROUNDING, f"{true:.6g} is not {accuracy!r}"


def check_counts(draw, evolution, circuit):
    counts = evolution.counts
    if draw.pairs is None:
        assert (count_cx(circuit), two_qubit_depth(in_cx(circuit))) == (counts.cx, counts.depth)
        return
    layout = evolution.layout
    used = [[layout[circuit.find_bit(q).index] for q in gate.qubits] for gate in circuit.data]
    pairs = [tuple(qubits) for qubits in used if len(qubits) > 1]
    assert set(pairs) <= draw.pairs
    assert (len(pairs), two_qubit_depth(circuit)) == (counts.two_qubit, counts.depth)


def check_options(draw, evolution):
    """Each option has done what it is there for."""
    options, accuracy = draw.options, evolution.accuracy
    if evolution.splitting != "fitted":
        assert options["splitting"] in ("auto", evolution.splitting)
        assert options.get("formula", evolution.formula.name) == evolution.formula.name
    if evolution.splitting != "fitted" or not draw.drive:  # whose steps all differ, and make one
        assert options.get("reps", evolution.reps) == evolution.reps
    assert (evolution.layout is not None) == ("device" in options)
    if "error" in options:
        assert accuracy.value <= options["error"]
    if "max_depth" in options:
        assert evolution.counts.depth <= options["max_depth"]
    if "max_two_qubit" in options:
        assert evolution.counts.two_qubit <= options["max_two_qubit"]
    if accuracy and accuracy.kind == "measured":
        narrowest = "given state" if "state" in options else "electron" if draw.number else "all"
        assert narrowest in accuracy.covers
    # A compression's loss is measured or estimated with the rest, and not charged by its norm.
    if accuracy and evolution.truncation and not hasattr(evolution, "save_factorization"):
        assert accuracy.dropped[0].charge >= evolution.truncation * abs(draw.time)


def check_members(result, skipped=()):
    """Whatever `dir` shows works, and so does whatever that leads to."""
    for name in (name for name in dir(result) if not name.startswith("_")):
        member = getattr(result, name)
        if (
            name in ("counts", "total_counts", "deepest", "accuracy", "budget", "window", "tail")
            and member
        ):
            check_members(member)
        elif (
            name in ("circuit", "layers", "controlled_circuit", "circuits") and name not in skipped
        ):
            member()
        elif name == "to_dict":
            assert json.loads(json.dumps(member(), allow_nan=False)) == member()
    repr(result)


def check_control(evolution, matrix, backward):
    circuit = evolution.controlled_circuit(backward=backward)
    if evolution.time.__class__ is not float:
        return
    off = matrix.conj().T if backward else np.eye(len(matrix))
    order = np.argsort(np.arange(2 * len(matrix)) % 2, kind="stable")
    assert np.allclose(
        gate_matrix(circuit)[np.ix_(order, order)], block_diag(off, matrix), atol=1e-9
    )


def check_sampled(draw, evolution, rng):
    """The infidelity of the mean output is at most its trace distance."""
    inputs = inputs_covered(draw, evolution.accuracy, draw.vector)
    start = inputs @ (rng.normal(size=inputs.shape[1]) + 1j * rng.normal(size=inputs.shape[1]))
    start = Statevector(start / np.linalg.norm(start))
    circuits = [evolution.circuit() for _ in range(DRAWS)]
    ideal = draw.exact @ start.data
    losses = [1 - abs(np.vdot(ideal, start.evolve(own).data)) ** 2 for own in circuits]
    gates = [count_cx(own) for own in circuits]
    assert np.mean(losses) <= evolution.accuracy.value + 4 * np.std(losses) / DRAWS**0.5 + ROUNDING
    assert abs(np.mean(gates) - evolution.counts.cx) <= 1 + 5 * np.std(gates) / DRAWS**0.5


def check_synthesised(draw, evolution):
    """The Clifford+T gates, with their ancillas, meet the error on a random input."""
    circuit, accuracy = evolution.clifford_t_circuit(), evolution.accuracy
    inputs = inputs_covered(draw, accuracy, draw.vector)
    start = inputs @ random_statevector(inputs.shape[1] + 1, seed=0).data[1:]
    start /= np.linalg.norm(start)
    ours, ideal = final_state(circuit, start)[: len(start)], draw.exact @ start
    matrices = [own.to_matrix() for own in draw.options.get("observables", ())]
    errors = [abs(np.vdot(ours, own @ ours) - np.vdot(ideal, own @ ideal)) for own in matrices]
    assert max(errors or [np.linalg.norm(ours - ideal)]) <= accuracy.value + ROUNDING
    assert circuit.num_qubits == evolution.counts.qubits


def check_evolution(seed, draw, evolution):
    rng, observables = np.random.default_rng([1, seed]), draw.options.get("observables")
    check_options(draw, evolution)
    if evolution.counts.cx > (4e3 if evolution.tail else 2e4):
        return False
    check_members(evolution)
    if draw.options.get("minimize") == "t_gates":
        if evolution.counts.rotations < 300:
            check_synthesised(draw, evolution)
        if evolution.counts.qubits > draw.model.qubits:
            return True
    if evolution.tail:
        check_sampled(draw, evolution, rng)
        return True
    circuit = evolution.circuit()
    if draw.symbolic:
        circuit = circuit.assign_parameters([draw.time] * circuit.num_parameters)
    check_counts(draw, evolution, circuit)
    matrix = gate_matrix(circuit)
    if hasattr(evolution, "controlled_circuit") and draw.model.qubits <= 6:
        check_control(evolution, matrix, bool(rng.integers(2)))
    state = draw.options.get("state")
    if draw.symbolic:
        if evolution.splitting == "given":
            return True  # with a number, its operators may become fused blocks
        same = draw.options | {"splitting": evolution.splitting}
        evolution = pf.evolve(draw.hamiltonian, draw.time, **same)
    accuracy = evolution.accuracy or evolution.assess(state=state, observables=observables)
    check_figure(draw, accuracy, matrix, draw.vector, observables)
    if not draw.symbolic:
        state, vector = draw_state(rng, draw.model.qubits)
        check_figure(draw, evolution.assess(state=state), matrix, vector, None)
    with suppress(pf.InputError):
        check_figure(draw, pf.error_bound(evolution), matrix, None, None)
    return True
