"""Drawn experiments, their true answers by OpenFermion and SciPy, and their results by Aer."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import openfermion as of
from qiskit import QuantumCircuit
from qiskit.circuit.library import XXPlusYYGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.primitives import BitArray
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp, Statevector, random_statevector
from qiskit.transpiler import CouplingMap, Target
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import EstimatorV2
from scipy.sparse.linalg import expm_multiply

import pf_synth as pf

FERMIONS = ("hubbard", "impurity", "graph", "pairing", "exchange", "bravyi-kitaev", "parity")
SPINS = ("ising", "tilted", "xxz", "xyz", "along x", "strings")
STATES = ("basis", "product", "givens", "circuit", "sparse")
DEVICES = ("none", "line", "grid", "heavy hex", "ecr", "rzz")


class Case(NamedTuple):
    """Arguments of `pf.experiment`, and the same operators as Pauli sums."""

    hamiltonian: Any
    observables: list
    state: Any
    pauli: SparsePauliOp
    operators: list

    @property
    def start(self):
        is_label = isinstance(self.state, str)
        return (Statevector.from_label if is_label else Statevector)(self.state).data

    def truth(self, times, measure):
        start = self.start
        matrix = self.pauli.to_matrix(sparse=True)
        states = [expm_multiply(-1j * time * matrix, start) for time in times]
        if measure == "bitstrings":
            return np.abs(states) ** 2
        operators = [own.to_matrix(sparse=True) for own in self.operators]
        if measure == "expectation":
            return np.array([[np.vdot(s, own @ s).real for own in operators] for s in states])
        bras = [start, *(own @ start for own in operators)]
        return np.array([[np.vdot(bra, state) for bra in bras] for state in states])


def drawn_case(model, state, size, seed):
    rng = np.random.default_rng(seed)
    given = drawn_state(state, size, rng)
    a, b, c = rng.permutation(size)[:3].tolist()
    if model in SPINS:
        terms = [[("Z", [a], 1)], [("XY", [a, b], 0.6), ("", [], 0.5), ("ZZ", [b, c], -0.4)]]
        observables = [SparsePauliOp.from_sparse_list(own, size) for own in terms]
        h = spin_model(model, size, rng)
        return Case(h, observables, given, h, observables)
    hop = of.FermionOperator(((a, 1), (b, 0)), 0.6 + 0.8j)
    pair = of.FermionOperator(((a, 1), (c, 1)), 0.5)
    observables = [_number(a), _number(b) * _number(c), *map(_hermitian, (hop, pair))]
    h = fermion_model(model, size, rng)
    encoding = model if model in ("bravyi-kitaev", "parity") else "jordan-wigner"
    pauli, *operators = (_encoded(own, encoding, size) for own in (h, *observables))
    if encoding != "jordan-wigner":
        h = pf.as_hamiltonian(h, encoding=encoding.replace("parity", "parity-full"))
    return Case(h, observables, given, pauli, operators)


def fermion_model(model, size, rng):
    """Return a model with uneven couplings, whose modes are numbered at random."""
    half = size // 2
    bonds = [(q, q + 1) for q in range(half - 1)]
    if model == "impurity":
        bonds = [(0, q) for q in range(1, half)]
    hops = [(a + spin, b + spin) for a, b in bonds for spin in (0, half)]
    repelled = [(q, q + half) for q in range(1 if model == "impurity" else half)]
    if model == "graph":
        pairs = list(combinations(range(size), 2))
        hops, repelled = (rng.choice(pairs, count, False).tolist() for count in (size, 3))
    mode = rng.permutation(size).tolist()
    h = sum((rng.normal() * _number(q) for q in range(size)), of.FermionOperator((), 0.7))
    for a, b in hops:
        amplitude = rng.uniform(0.5, 1) * np.exp(1j * rng.normal() * (model == "graph"))
        h += _hermitian(of.FermionOperator(((mode[a], 1), (mode[b], 0)), amplitude))
    for a, b in repelled:
        h += rng.uniform(1, 3) * _number(mode[a]) * _number(mode[b])
    if model == "pairing":
        h += _hermitian(of.FermionOperator(((mode[0], 1), (mode[half], 1)), 0.4))
    if model == "exchange":
        ladders = ((mode[0], 1), (mode[half], 1), (mode[half + 1], 0), (mode[1], 0))
        h += _hermitian(of.FermionOperator(ladders, 0.4))
    return h


def spin_model(model, size, rng):
    couplings, fields = {
        "ising": (["ZZ"], "X"),
        "tilted": (["ZZ"], "XZ"),
        "xxz": (["XX YY", "ZZ"], "Z"),
        "xyz": (["XX", "YY", "ZZ"], "Z"),
        "along x": (["YY ZZ", "XX"], "X"),
        "strings": (["XZY", "ZZ"], "Y"),
    }[model]
    terms = [("", [], -0.3)] + [(a, [q], rng.uniform(0.3, 1)) for a in fields for q in range(size)]
    for first, labels in ((q, own.split()) for q in range(size) for own in couplings):
        qubits, value = np.arange(first, first + len(labels[0])), rng.uniform(0.3, 1)
        if qubits[-1] < size + (model == "xyz"):  # which is a ring
            terms += [(label, qubits % size, value) for label in labels]
    return SparsePauliOp.from_sparse_list(terms, size)


def drawn_state(kind, size, rng):
    if kind in ("basis", "product"):
        return "".join(rng.choice(list("01" if kind == "basis" else "01+-rl"), size))
    if kind == "sparse":
        vector = np.zeros(1 << size, complex)
        vector[rng.choice(1 << size, 4, False)] = random_statevector(4, rng).data
        return vector
    circuit = QuantumCircuit(size)
    circuit.x(rng.choice(size, size // 2, False).tolist())
    for pair in (rng.choice(size, 2, False).tolist() for _ in range(4)):
        if kind == "givens":
            circuit.append(XXPlusYYGate(*rng.normal(size=2)), pair)
        else:
            circuit.u(*rng.normal(size=3), pair[0])
            circuit.cx(*pair)
    return circuit


def device(kind, size):
    """Return a device with room for so many qubits, and one more."""
    line = CouplingMap.from_line(size + 1)
    if kind in ("none", "line"):
        return line if kind == "line" else None
    coupling = {
        "grid": CouplingMap.from_grid(3, size // 3 + 1),
        "heavy hex": CouplingMap.from_heavy_hex(3),
        "ecr": CouplingMap.from_line(size + 2, bidirectional=False),
    }.get(kind, line)
    gates = ["rz", "sx", "x", kind if kind in ("ecr", "rzz") else "cz"]
    return _backend(coupling, gates)


def check_experiment(ex, case, error):
    """Check that the errors are as reported and as asked, and the counts those of the pubs."""
    reported = np.array([own.value for own in ex.accuracy])
    assert np.all(true_errors(ex, case) <= 1.001 * reported + 1e-9) and reported.max() <= error
    gates = [len(_pairs(pub.circuit)) for pub in ex.pubs]
    counts = [own.two_qubit for own in ex.counts]
    assert gates == counts if len(gates) == len(counts) else max(gates) == max(counts)


def two_qubit_layers(ex):
    """Return the distinct sets of pairs that run at once, by Qiskit's own scheduling."""
    layers = (own for pub in ex.pubs for own in circuit_to_dag(pub.circuit).layers())
    return {frozenset(_pairs(dag_to_circuit(own["graph"]))) for own in layers} - {frozenset()}


def _pairs(circuit):
    steps = (op for op in circuit.data if len(op.qubits) == 2 and op.name != "barrier")
    return [frozenset(circuit.find_bit(qubit).index for qubit in op.qubits) for op in steps]


def true_errors(ex, case):
    """Return each time's error, with the pubs run on Aer without noise."""
    truth = case.truth(ex.times, ex.measure)
    if ex.measure != "bitstrings":
        return np.abs(ex.values(EstimatorV2().run(ex.pubs).result()) - truth).max(axis=1)
    return np.abs(distributions(ex) - truth).sum(axis=1) / 2


def distributions(ex):
    """Return the exact probabilities of the bit strings, which `values` is made to key."""
    found = []
    for (circuit,) in ex.pubs:
        reads = (op for op in circuit.data if op.name == "measure")
        qubits = {circuit.find_bit(op.clbits[0]).index: op.qubits[0] for op in reads}
        bare = circuit.copy_empty_like()
        for op in (op for op in circuit.data if op.name not in ("measure", "barrier")):
            bare.append(op)
        bare.save_probabilities([qubits[bit] for bit in sorted(qubits)])
        found.append(AerSimulator().run(bare, shots=1).result().data()["probabilities"])
    size = len(qubits)
    # The keys are linear in the bits. Bit k is fed k + 1 times, so that its count tells it apart.
    singles = [1 << bit for bit in range(size)]
    shots = BitArray.from_samples(np.repeat(singles, range(1, size + 1)).tolist(), size)
    counts = ex.values([shots] * len(found))[0]
    keys = np.zeros(1 << size, int)
    for key, count in counts.items():
        keys ^= (np.arange(1 << size) >> count - 1 & 1) * int(key, 2)
    return np.array(found)[:, np.argsort(keys)]


def _backend(coupling, gates):
    if "rzz" not in gates:
        return GenericBackendV2(coupling.size(), gates, coupling_map=coupling, seed=1)
    return Target.from_configuration([*gates, "measure"], coupling.size(), coupling)


def _number(mode):
    return of.FermionOperator(((mode, 1), (mode, 0)))


def _hermitian(operator):
    return operator + of.hermitian_conjugated(operator)


def _encoded(operator, encoding, size):
    if encoding == "parity":
        qubits = of.binary_code_transform(operator, of.parity_code(size))
    elif encoding == "bravyi-kitaev":
        qubits = of.bravyi_kitaev(operator, size)
    else:
        qubits = of.jordan_wigner(operator)
    terms = [
        ("".join(letter for _, letter in term), [qubit for qubit, _ in term], value)
        for term, value in qubits.terms.items()
    ]
    return SparsePauliOp.from_sparse_list(terms, size)
