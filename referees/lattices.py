"""Uneven models, devices, and truths that use only Qiskit and SciPy."""

import numpy as np
from openfermion import FermionOperator, jordan_wigner
from qiskit import QuantumCircuit, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

from referees.models import gate_matrix, two_qubit_depth


def spins(size, bonds, couplings, fields, seed=None):
    """Return a model with some Pauli pairs on each bond; with a seed, all strengths vary."""
    rng = np.random.default_rng(seed)
    terms = [(label, list(bond), c) for bond in bonds for label, c in couplings.items()]
    terms += [(label, [q], c) for q in range(size) for label, c in fields.items()]
    factors = np.ones(len(terms)) if seed is None else rng.uniform(0.6, 1.3, len(terms))
    return SparsePauliOp.from_sparse_list(
        [(label, qubits, c * f) for (label, qubits, c), f in zip(terms, factors, strict=True)], size
    )


def line(size):
    return [(q, q + 1) for q in range(size - 1)]


def ising(size, seed=None, bonds=None):
    return spins(size, bonds or line(size), {"ZZ": 1.0}, {"X": 0.8, "Z": 0.3}, seed)


def xyz(size, seed=None, bonds=None):
    return spins(size, bonds or line(size), {"XX": 0.7, "YY": 0.5, "ZZ": 0.4}, {"Z": 0.3}, seed)


def fermions(modes, hops, repulsions, seed=0):
    rng = np.random.default_rng(seed)
    h = sum(FermionOperator(f"{m}^ {m}", rng.normal()) for m in range(modes))
    for a, b in hops:
        t = rng.uniform(0.5, 1) * np.exp(1j * rng.normal() * (seed % 2))
        h += FermionOperator(f"{a}^ {b}", t) + FermionOperator(f"{b}^ {a}", np.conj(t))
    h += sum(FermionOperator(f"{a}^ {a} {b}^ {b}", rng.uniform(1, 3)) for a, b in repulsions)
    terms = jordan_wigner(h).terms.items()
    return SparsePauliOp.from_sparse_list(
        [("".join(p for _, p in t), [q for q, _ in t], c.real) for t, c in terms], modes
    )


def each(letter, size):
    return [SparsePauliOp.from_sparse_list([(letter, [q], 1)], size) for q in range(size)]


def backend(gate="cz", coupling=None):
    coupling = coupling or CouplingMap.from_heavy_hex(3)
    basis = ["id", "rz", "sx", "x", *gate.split()]
    return GenericBackendV2(coupling.size(), basis, coupling_map=coupling, seed=1)


def two_qubit_counts(circuit):
    def is_pair(step):
        return len(step.qubits) == 2 and step.name != "barrier"

    return circuit.size(is_pair), two_qubit_depth(circuit, "barrier")


def on_device(evolution, device, **options):
    where = {"coupling_map": device, "basis_gates": ["cx", "u"]}
    where = where if isinstance(device, CouplingMap) else {"backend": device}
    circuit = evolution.circuit(**options)
    return transpile(circuit, initial_layout=evolution.layout, optimization_level=1, **where)


def unitary_error(circuit, h, time):
    return np.linalg.norm(gate_matrix(circuit) - expm(-1j * time * h.to_matrix()), 2)


def prepared(state):
    return (
        Statevector(state) if isinstance(state, QuantumCircuit) else Statevector.from_label(state)
    )


def observable_error(circuit, h, time, state, observables):
    """Return the largest error of an expectation value, from a state or from the worst."""
    if state is None:
        ours, exact = gate_matrix(circuit), expm(-1j * time * h.to_matrix())
        matrices = (o.to_matrix() for o in observables)
        seen = (ours.conj().T @ m @ ours - exact.conj().T @ m @ exact for m in matrices)
        return max(np.linalg.norm(difference, 2) for difference in seen)
    start = prepared(state)
    ours = start.evolve(circuit)
    exact = Statevector(expm_multiply(-1j * time * h.to_matrix(sparse=True), start.data))
    return max(abs(ours.expectation_value(o) - exact.expectation_value(o)) for o in observables)
