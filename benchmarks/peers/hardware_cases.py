"""Workloads at hardware size: a product state, and the Z of every qubit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import rustworkx as rx
from openfermion import fermi_hubbard
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap

import pf_synth as pf

HEAVY_HEX = CouplingMap.from_heavy_hex(9)
ERROR = 1e-2


class Workload(NamedTuple):
    """`parts` are operators, each with its function of time or None."""

    parts: list[tuple[SparsePauliOp, Callable | None]]
    time: float
    state: str

    @property
    def hamiltonian(self):
        if all(f is None for _, f in self.parts):
            return sum(operator for operator, _ in self.parts)
        return [operator if f is None else (operator, f) for operator, f in self.parts]

    @property
    def observables(self):
        size = len(self.state)
        return [SparsePauliOp.from_sparse_list([("Z", [q], 1)], size) for q in range(size)]


def backend():
    gates = ["id", "rz", "sx", "x", "cz"]
    return GenericBackendV2(HEAVY_HEX.size(), gates, coupling_map=HEAVY_HEX, seed=0)


def spins(size, couplings, fields, bonds=None):
    bonds = bonds or [(q, q + 1) for q in range(size - 1)]
    terms = [(label, list(bond), c) for bond in bonds for label, c in couplings.items()]
    terms += [(label, [q], c) for q in range(size) for label, c in fields.items()]
    return SparsePauliOp.from_sparse_list(terms, size)


def heavy_hex_bonds(size):
    """Return the bonds among the qubits nearest to the middle of the device."""
    distances = rx.distance_matrix(HEAVY_HEX.graph.to_undirected())
    nearest = np.argsort(distances[distances.sum(axis=1).argmin()], kind="stable")[:size]
    place = {qubit: index for index, qubit in enumerate(nearest.tolist())}
    pairs = (pair for pair in HEAVY_HEX.get_edges() if place.keys() >= set(pair))
    return sorted({tuple(sorted(map(place.get, pair))) for pair in pairs})


def hubbard(size):
    h = pf.as_hamiltonian(fermi_hubbard(1, size // 2, 1.0, 4.0, periodic=False)).to_pauli()
    return Workload([(h, None)], 1.5, ("1001" * size)[:size])


def ramp(size, time=4.0):
    driver, problem = spins(size, {}, {"X": -1}), spins(size, {"ZZ": -1}, {"Z": -0.3})
    parts = [(driver, lambda t: 1 - t / time), (problem, lambda t: t / time)]
    return Workload(parts, time, "+" * size)


def quench(size, couplings, fields, time, pattern, bonds=None):
    return Workload([(spins(size, couplings, fields, bonds), None)], time, (pattern * size)[:size])


# Each with its size, and a function that makes it at any size.
WORKLOADS = {
    "Ising chain": (100, lambda n: quench(n, {"ZZ": 1}, {"X": 1}, 2.0, "0")),
    "Ising, heavy hex": (
        120,
        lambda n: quench(n, {"ZZ": 1}, {"X": 0.8}, 1.5, "0", heavy_hex_bonds(n)),
    ),
    "XXZ": (60, lambda n: quench(n, {"XX": 0.5, "YY": 0.5, "ZZ": 1}, {}, 1.5, "01")),
    "XYZ": (80, lambda n: quench(n, {"XX": 0.8, "YY": 0.4, "ZZ": 0.6}, {"Z": 0.3}, 1.5, "01")),
    "Hubbard chain": (62, hubbard),
    "Annealing ramp": (80, ramp),
}
