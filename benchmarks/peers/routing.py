"""CX after routing, at an error of 1e-3: `python -m benchmarks.peers.routing`."""

from qiskit import transpile
from qiskit.transpiler import CouplingMap

import pf_synth as pf
from benchmarks.peers import cases
from benchmarks.peers.summary import print_table
from benchmarks.peers.transpiling import level_two
from benchmarks.peers.trotter_peers import TrotterPeers

_ERROR = 1e-3


def rows(name):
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


if __name__ == "__main__":
    print_table(
        ["Case", "Device", "Our CX", "Routed", "Qiskit, routed", "Ratio"],
        [
            row
            for name in ("Ising-8", "Heisenberg-8", "Heisenberg-3x3", "Hubbard-4", "H4")
            for row in rows(name)
        ],
    )
