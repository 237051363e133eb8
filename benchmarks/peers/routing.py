"""Gates and errors after transpilation: `python -m benchmarks.peers.routing`.

`peers` compares our routed CX with Qiskit's. `levels` compares Qiskit's optimization levels on our
own circuits. `returns` compares `device=` with level 3, which does not take the qubits back. Names
of cases may follow each. With no argument, all run.
"""

import sys
from itertools import combinations

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PermutationGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap

import pf_synth as pf
from benchmarks.peers import cases, referee
from benchmarks.peers.summary import print_table
from benchmarks.peers.transpiling import level_two
from benchmarks.peers.trotter_peers import TrotterPeers

_ERROR = 1e-3
_LEVELS = (1, 2, 3)
_LEVEL_ERRORS = (1e-2, 1e-3, 1e-8)
_LEVEL_TIME = 1.0
_LEVEL_CASES = {
    "Ising-6": lambda: cases.tilted_ising(6),
    "Ring-6": lambda: cases.ising_ring(6),
    "Long-range-6": lambda: long_range_ising(6),
    "Ising-2x3": lambda: cases.ising(2, 3),
    "Heisenberg-2x3": lambda: cases.heisenberg(2, 3),
    "Hubbard-3": lambda: cases.hubbard(3),
    "LiH-3": lambda: cases.molecule("LiH").active_space([1, 2, 5]),
}
_LINE, _HEAVY_HEX = CouplingMap.from_line(6), CouplingMap.from_heavy_hex(5)
_RETURN_CASES = {
    **{
        name: (lambda name=name: [_LEVEL_CASES[name]()], _LINE, {"error": 1e-2})
        for name in ("Ring-6", "Long-range-6", "Ising-2x3", "LiH-3")
    },
    "Ising-6x6": (lambda: [cases.ising(6, 6)], _HEAVY_HEX, {"formula": "Strang", "reps": 10}),
    **{
        f"QAOA-{size}": (
            lambda size=size: [cost_layer(size, seed) for seed in range(8)],
            _HEAVY_HEX,
            {"formula": "LieTrotter"},
        )
        for size in (10, 20)
    },
}


def long_range_ising(sites):
    terms = [("ZZ", [a, b], 1 / (b - a)) for a, b in combinations(range(sites), 2)]
    terms += [("X", [site], 0.8) for site in range(sites)]
    return SparsePauliOp.from_sparse_list(terms, sites)


def cost_layer(size, seed):
    """Return the weighted ZZ terms of a random graph in which each qubit has three neighbours."""
    rng = np.random.default_rng(seed)
    while True:
        ends = rng.permutation(np.repeat(range(size), 3)).reshape(-1, 2).tolist()
        if len({frozenset(pair) for pair in ends if pair[0] != pair[1]}) == len(ends):
            terms = [("ZZ", pair, rng.uniform(0.5, 1.5)) for pair in ends]
            return SparsePauliOp.from_sparse_list(terms, size)


def return_row(name):
    """Return the mean CX over a case's Hamiltonians."""
    make, device, options = _RETURN_CASES[name]
    level_three = {"basis_gates": ["cx", "u"], "optimization_level": 3, "seed_transpiler": 0}
    rows = []
    for h in make():
        ours = pf.evolve(h, _LEVEL_TIME, device=device, **options).counts
        plain = pf.evolve(h, _LEVEL_TIME, **options).circuit()
        theirs = transpile(plain, coupling_map=device, **level_three).count_ops()["cx"]
        rows.append((ours.two_qubit, ours.swap_back, theirs))
    return name, *(f"{mean:,.0f}" for mean in np.mean(rows, axis=0))


def peer_rows(name):
    case = cases.case(name)
    ours = pf.evolve(case.hamiltonian, case.time, error=_ERROR)
    theirs = TrotterPeers(case).best("Qiskit", _ERROR).whole
    devices = {
        "line": CouplingMap.from_line(ours.num_qubits),
        "heavy hex": CouplingMap.from_heavy_hex(3),
    }
    for device, coupling_map in devices.items():
        options = {"coupling_map": coupling_map, "basis_gates": ["cx", "u"]}
        routed = transpile(ours.circuit(), optimization_level=1, seed_transpiler=0, **options)
        # With a coupling map, Qiskit's `default` plugin is its `basic` one.
        our_cx, their_cx = (
            c.count_ops()["cx"] for c in (routed, level_two(theirs, "basic", **options))
        )
        yield (
            name,
            device,
            f"{ours.counts.cx:,}",
            f"{our_cx:,}",
            f"{their_cx:,}",
            f"{their_cx / our_cx:.2f}",
        )


def unrouted(circuit):
    """Return a transpiled circuit with each qubit taken from, and back to, its first place."""
    layout = circuit.layout
    plain = QuantumCircuit(circuit.num_qubits)
    plain.append(PermutationGate(np.argsort(layout.initial_index_layout())), plain.qubits)
    plain.compose(circuit, inplace=True)
    plain.append(PermutationGate(layout.final_index_layout()), plain.qubits)
    return plain.decompose("permutation")


def level_rows(name):
    hamiltonian = pf.as_hamiltonian(_LEVEL_CASES[name]())
    line = CouplingMap.from_line(hamiltonian.num_qubits)
    options = {"coupling_map": line, "basis_gates": ["cx", "rz", "sx", "x"], "seed_transpiler": 0}
    for error in _LEVEL_ERRORS:
        for device in (None, line):
            plan = pf.evolve(hamiltonian, _LEVEL_TIME, error=error, device=device)
            routed = [
                transpile(
                    plan.circuit(), initial_layout=plan.layout, optimization_level=level, **options
                )
                for level in _LEVELS
            ]
            cx = [circuit.count_ops()["cx"] for circuit in routed]
            errors = [
                referee.spectral_error(unrouted(circuit), 1, hamiltonian, _LEVEL_TIME)
                for circuit in routed
            ]
            yield (
                name,
                f"{error:.0e}",
                "no" if device is None else "yes",
                *(f"{count:,}" for count in cx),
                f"{1 - cx[-1] / cx[0]:.0%}",
                *(f"{found:.2e}" for found in errors),
            )


def peers(names):
    names = names or ("Ising-8", "Heisenberg-8", "Heisenberg-3x3", "Hubbard-4", "H4")
    print_table(
        ["Case", "Device", "Our CX", "Routed", "Qiskit, routed", "Ratio"],
        [row for name in names for row in peer_rows(name)],
    )


def levels(names):
    print_table(
        [
            "Case",
            "Planned error",
            "`device=`",
            *(f"CX, level {level}" for level in _LEVELS),
            "Level 3 saves",
            *(f"Error, level {level}" for level in _LEVELS),
        ],
        [row for name in names or _LEVEL_CASES for row in level_rows(name)],
    )


def returns(names):
    print_table(
        ["Case", "CX with `device=`", "Of those, `swap_back`", "Level 3"],
        [return_row(name) for name in names or _RETURN_CASES],
    )


if __name__ == "__main__":
    tables = {"peers": peers, "levels": levels, "returns": returns}
    for table in sys.argv[1:2] or tables:
        tables[table](sys.argv[2:])
