"""Small Hamiltonians, and references that do not use pf_synth."""

from functools import cache
from pathlib import Path

import numpy as np
from qiskit import transpile
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm

DATA = Path(__file__).resolve().parents[1] / "examples" / "data"


def chain(sites):
    return [(site, site + 1) for site in range(sites - 1)]


def spins(couplings, field, sites, bonds=None, seed=0):
    rng = np.random.default_rng(seed)
    bonds = chain(sites) if bonds is None else bonds
    terms = [(label, bond, rng.uniform(0.5, 1.5)) for bond in bonds for label in couplings]
    terms += [(field, [site], rng.uniform(-1, 1)) for site in range(sites)]
    return SparsePauliOp.from_sparse_list(terms, sites)


def ising(sites, **options):
    return spins(["ZZ"], "X", sites, **options)


def tilted_ising(sites, bonds=None, seed=0):
    """Return an Ising model with disorder, in a field that keeps it from being free fermions."""
    rng = np.random.default_rng(seed)
    terms = [("ZZ", bond, rng.uniform(0.5, 1.5)) for bond in bonds or chain(sites)]
    for label, low, high in (("X", 0.5, 1.5), ("Z", 0.2, 0.8)):
        terms += [(label, [site], rng.uniform(low, high)) for site in range(sites)]
    return SparsePauliOp.from_sparse_list(terms, sites)


def heisenberg(sites, **options):
    return spins(["XX", "YY", "ZZ"], "Z", sites, **options)


def openfermion_file(name):
    from openfermion.config import DATA_DIRECTORY

    return Path(DATA_DIRECTORY) / f"{name}.hdf5"


def exact(operator, time):
    return expm(-1j * time * operator.to_matrix())


def gate_matrix(circuit):
    """Multiply a circuit's gates together, as `Operator` does but some twenty times faster."""
    size = 2**circuit.num_qubits
    product = np.exp(1j * float(circuit.global_phase)) * np.eye(size)
    for gate in circuit.data:
        rows = _rows(size, tuple(circuit.find_bit(qubit).index for qubit in gate.qubits))
        product[rows] = (gate.matrix @ product[rows].reshape(len(rows), -1)).reshape(
            *rows.shape, size
        )
    return product


@cache
def _rows(size, qubits):
    """Row k lists the basis states in which the qubits spell k."""
    spelled = sum((np.arange(size) >> qubit & 1) << place for place, qubit in enumerate(qubits))
    return np.argsort(spelled, kind="stable").reshape(2 ** len(qubits), -1)


def distance(circuit, unitary, electrons=None):
    """The spectral distance of a circuit's real gates from a unitary."""
    difference = gate_matrix(circuit) - unitary
    if electrons is not None:
        difference = difference[:, np.bitwise_count(np.arange(len(unitary))) == electrons]
    return np.linalg.norm(difference, 2)


def in_cx(circuit):
    return transpile(circuit, basis_gates=["cx", "u"], optimization_level=0)


def count_cx(circuit):
    return in_cx(circuit).count_ops().get("cx", 0)


def two_qubit_depth(circuit):
    return circuit.depth(lambda instruction: len(instruction.qubits) == 2)


def xxz(fields, zz=0.0):
    """Return a chain with XX and YY of 0.5 on each bond."""
    couplings = [(label, size) for label, size in (("XX", 0.5), ("YY", 0.5), ("ZZ", zz)) if size]
    terms = [(label, bond, size) for bond in chain(len(fields)) for label, size in couplings]
    terms += [("Z", [site], field) for site, field in enumerate(fields)]
    return SparsePauliOp.from_sparse_list(terms, len(fields))
