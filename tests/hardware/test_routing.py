from itertools import combinations, pairwise

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import SwapGate
from qiskit.quantum_info import Operator
from qiskit.synthesis import two_qubit_cnot_decompose
from qiskit.transpiler import CouplingMap

import pf_synth as pf
from pf_synth.circuits.building import append_gates
from pf_synth.hardware import Device, Part
from pf_synth.hardware.bricks import fuse, gates_of
from pf_synth.hardware.routing import route
from pf_synth.splittings import Gate
from referees.lattices import (
    backend,
    ising,
    line,
    on_device,
    spins,
    two_qubit_counts,
    unitary_error,
)


def cost_layer(size, seed):
    """Return a ring with random chords, so that nearly all qubits have three neighbours."""
    chords = np.random.default_rng(seed).permutation(size).reshape(-1, 2).tolist()
    return spins(size, [*line(size), (0, size - 1), *chords], {"ZZ": 1.0}, {}, seed)


def by_qiskit(circuit, device):
    routed = transpile(circuit, device, optimization_level=3, seed_transpiler=0)
    return two_qubit_counts(routed)[0]


@pytest.mark.parametrize("seed", range(12))
def test_routing_keeps_the_unitary_of_gates_that_partly_commute(seed):
    rng = np.random.default_rng(seed)
    names = ["rzz"] * 8 + ["rxx", "rxx", "ryy", "cz", "cx", "rz", "rz", "rx", "ry", "s", "h"]
    gates = []
    for name in map(str, rng.choice(names, 60)):
        qubits = rng.permutation(6)[: 2 if len(name) == 3 or name[0] == "c" else 1].tolist()
        gates.append(Gate(name, tuple(qubits), (rng.normal(),) * (name[0] == "r")))
    coupling = CouplingMap.from_line(6) if seed % 2 else CouplingMap.from_grid(2, 3)
    (part,) = route([Part(fuse(gates))], Device.read(coupling))
    before, after = QuantumCircuit(6), QuantumCircuit(6)
    append_gates(before, gates)
    append_gates(after, gates_of(part.bricks))
    assert Operator(after) == Operator(before)
    assert all(coupling.distance(b.qubits[0], b.qubits[-1]) <= 1 for b in part.bricks)


@pytest.mark.parametrize("size", [6, 7])
def test_a_ring_on_a_line_takes_no_more_than_qiskit_routes_it_to(size):
    h = ising(size, bonds=[*line(size), (0, size - 1)])
    device = backend("cx", CouplingMap.from_line(size))
    ev = pf.evolve(h, 1, error=1e-2, device=device)
    assert unitary_error(ev.circuit(), h, 1) <= 1e-2
    assert two_qubit_counts(on_device(ev, device))[0] <= ev.counts.two_qubit
    assert ev.counts.two_qubit <= by_qiskit(pf.evolve(h, 1, error=1e-2).circuit(), device)


def test_cost_layers_lose_only_the_swaps_back():
    device, ours, theirs = backend("cz", CouplingMap.from_heavy_hex(5)), 0, 0
    for size, seed in np.ndindex(4, 3):
        h = cost_layer(8 + 2 * size, seed)
        counts = pf.evolve(h, 1, formula="LieTrotter", device=device).counts
        ours += counts.two_qubit - counts.swap_back
        theirs += by_qiskit(pf.evolve(h, 1, formula="LieTrotter").circuit(), device)
    assert ours <= theirs


def spent_on_final_swaps(circuit):
    """Return the CX that Qiskit saves by leaving out, from the end, each swap that saves any."""
    blocks, latest = [], {}
    for step in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        if len(qubits) == 2 and latest.get(qubits[0], 0) is not latest.get(qubits[1], 1):
            blocks.append((qubits, QuantumCircuit(2)))
            latest |= dict.fromkeys(qubits, blocks[-1])
        if qubits[0] in latest:
            pair, block = latest[qubits[0]]
            block.append(step.operation, list(map(pair.index, qubits)))
    saved, busy = 0, set()
    for pair, block in reversed(blocks):
        left = two_qubit_cnot_decompose.num_basis_gates(Operator(block.compose(SwapGate())).data)
        own = two_qubit_counts(block)[0]
        saved += max(own - left, 0) * busy.isdisjoint(pair)
        busy.update(pair if left or not busy.isdisjoint(pair) else ())
    return saved


@pytest.mark.parametrize(
    ("h", "splitting"),
    [
        (cost_layer(8, 0), "groups"),
        (cost_layer(8, 1), "groups"),
        (ising(6, 1, list(combinations(range(6), 2))), "swap-network"),
    ],
)
def test_swap_back_is_what_the_last_swaps_cost(h, splitting):
    device = CouplingMap.from_line(8)
    ev = pf.evolve(h, 0.3, formula="LieTrotter", splitting=splitting, device=device)
    assert ev.counts.swap_back == spent_on_final_swaps(ev.circuit()) > 0


@pytest.mark.parametrize("time", [1.0, Parameter("t")])
def test_terms_that_fit_need_no_swap_back(time):
    ev = pf.evolve(ising(5), time, formula="Strang", reps=4, device=backend())
    assert ev.counts.swap_back == 0


def test_a_long_shuffled_chain_with_one_triangle_is_laid_along_a_line():
    order = np.random.default_rng(0).permutation(300).tolist()
    h = ising(300, 1, [*pairwise(order), (order[150], order[152])])
    device = CouplingMap.from_line(310)
    ev = pf.evolve(h, 1, formula="Strang", splitting="groups", device=device)
    assert two_qubit_counts(on_device(ev, device))[0] <= ev.counts.cx
    assert ev.counts.cx <= pf.evolve(h, 1, formula="Strang", splitting="groups").counts.cx + 12
