"""Small Hamiltonians, and references that do not use pf_synth."""

from collections import deque
from functools import cache
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit_aer import AerSimulator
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
    """Multiply a circuit's gates together, as `Operator` does but many times faster."""
    index = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    gates = [
        (_matrix(gate), tuple(map(index.__getitem__, gate.qubits)))
        for gate in circuit.data
        if gate.name != "barrier"
    ]
    width = circuit.num_qubits
    factors = _fused(gates, width) if width > 4 else gates
    return np.exp(1j * float(circuit.global_phase)) * _product(factors, width)


def _matrix(gate):
    matrix = gate.matrix
    return Operator(gate.operation).data if matrix is None else matrix


def _fused(gates, width):
    """Multiply gates on a few qubits first, since each factor is a pass over the whole matrix.

    A gate may overtake those that share no qubit with it.
    """
    waiting, most = deque(gates), max(width // 2, 4)
    while waiting:
        run, places, overtaken, blocked = [], {}, [], set()
        while waiting and len(overtaken) < 8 * width and (not run or places.keys() - blocked):
            matrix, qubits = waiting.popleft()
            if run and (blocked.intersection(qubits) or len(places.keys() | qubits) > most):
                overtaken.append((matrix, qubits))
                blocked.update(qubits)
            else:
                run.append((matrix, tuple([places.setdefault(q, len(places)) for q in qubits])))
        waiting.extendleft(reversed(overtaken))
        yield _product(run, len(places)), tuple(places)


def _product(gates, width):
    product = np.eye(2**width, dtype=complex)
    for matrix, qubits in gates:
        rows = _rows(len(product), qubits)
        product[rows] = (matrix @ product.take(rows, 0).reshape(len(matrix), -1)).reshape(
            len(rows), -1
        )
    return product


@cache
def _rows(size, qubits):
    """List the basis states by the number that the qubits spell in them."""
    spelled = sum((np.arange(size) >> qubit & 1) << place for place, qubit in enumerate(qubits))
    return np.argsort(spelled, kind="stable")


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


def two_qubit_depth(circuit, ignored=None):
    """Return Qiskit's `depth` in two-qubit gates, but pass over one-qubit gates quickly.

    Instructions that have the name `ignored` add no layer, though their qubits wait for each other.
    """
    depths = dict.fromkeys([*circuit.qubits, *circuit.clbits], 0)
    for step in circuit.data:
        qubits = step.qubits
        if len(wires := qubits + step.clbits) > 1:
            is_layer = len(qubits) == 2 and step.name != ignored
            depth = max(map(depths.__getitem__, wires)) + is_layer
            depths.update(dict.fromkeys(wires, depth))
    return max(depths.values(), default=0)


def xxz(fields, zz=0.0):
    """Return a chain with XX and YY of 0.5 on each bond."""
    couplings = [(label, size) for label, size in (("XX", 0.5), ("YY", 0.5), ("ZZ", zz)) if size]
    terms = [(label, bond, size) for bond in chain(len(fields)) for label, size in couplings]
    terms += [("Z", [site], field) for site, field in enumerate(fields)]
    return SparsePauliOp.from_sparse_list(terms, len(fields))


def final_state(circuit, start):
    """Return that of one run on Aer, with the qubits past those of `start` as zeros."""
    whole = QuantumCircuit(circuit.num_qubits, circuit.num_clbits)
    whole.initialize(start, range(len(start).bit_length() - 1))
    whole.compose(circuit, inplace=True)
    whole.save_statevector()
    whole.global_phase = 0  # Aer's use of it depends on how the state is set
    result = AerSimulator(fusion_enable=False).run(whole, shots=1).result()
    return np.exp(1j * circuit.global_phase) * result.get_statevector().data
