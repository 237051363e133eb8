"""Speed beside a peer in the same run: `python -m benchmarks.peers.speed [PART ...]`."""

import argparse
import subprocess
import sys
import time

from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import random_statevector
from qiskit.synthesis import SuzukiTrotter
from qiskit_aer import AerSimulator

import pf_synth as pf
from benchmarks.peers import cases, referee
from benchmarks.peers.summary import print_table
from benchmarks.peers.transpiling import evolution_circuit, level_two


def seconds(function, runs=3):
    """Return the shortest of some runs, by the wall clock."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
        del result  # freeing a circuit is not part of building it
    return min(times)


def chains():
    for name, model in (("Ising", cases.ising), ("Heisenberg", cases.heisenberg)):
        operator = model(1, 120)
        gate = PauliEvolutionGate(operator, 10.0)
        yield (
            f"Build a 120-qubit {name} chain, S4m2 x 500",
            "`SuzukiTrotter.synthesize`",
            seconds(lambda g=gate: SuzukiTrotter(4, reps=500).synthesize(g)),
            seconds(lambda g=gate: pf.OptimizedTrotter("S4m2", reps=500).synthesize(g)),
        )


def water():
    operator = cases.molecule("H2O").to_pauli()
    circuit = evolution_circuit(operator, 1.0, SuzukiTrotter(4, reps=2))
    ours = seconds(lambda: pf.evolve(operator, 1.0, formula="S4m2", reps=2).circuit())
    for plugin in ("default", "basic"):
        theirs = seconds(lambda p=plugin: level_two(circuit, p), runs=1)
        yield "Build H2O, S4m2 x 2", f"level 2, `{plugin}` plugin", theirs, ours


def simulation():
    for name, operator, reps in (
        ("H2O", cases.molecule("H2O").to_pauli(), 2),
        ("a 22-qubit Ising chain", cases.ising(1, 22), 2),
        ("a 22-qubit Heisenberg ladder", cases.heisenberg(2, 11), 2),
    ):
        evolution = pf.evolve(operator, 1.0, formula="S4m2", reps=reps)
        state = random_statevector(2**operator.num_qubits, seed=0)
        circuit = referee.prepared(evolution.circuit(), state.data)
        theirs = min(
            seconds(
                lambda f=fusion, c=circuit: AerSimulator(method="statevector", **f).run(c).result(),
                runs=1,
            )
            for fusion in (
                {"fusion_enable": False},
                *({"fusion_threshold": 1, "fusion_max_qubit": n} for n in (2, 3, 5)),
            )
        )
        ours = seconds(lambda e=evolution, s=state: pf.simulate(e, s))
        yield f"Simulate {name}, S4m2 x {reps}, random state", "Aer, best fusion", theirs, ours


def importing():
    code = "import time, qiskit; t = time.perf_counter(); import {}; print(time.perf_counter() - t)"
    runs = [
        subprocess.check_output([sys.executable, "-c", code.format("pf_synth")]) for _ in range(3)
    ]
    print(f"`import pf_synth` adds {min(map(float, runs)):.3f} s to Qiskit's import.\n")
    return ()


PARTS = {"importing": importing, "chains": chains, "water": water, "simulation": simulation}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    rows = [row for part in parser.parse_args().parts for row in PARTS[part]()]
    print_table(
        ["Job", "Peer", "Peer (s)", "pf_synth (s)", "Ratio"],
        [(job, peer, f"{a:.2f}", f"{b:.2f}", f"{a / b:.1f}") for job, peer, a, b in rows],
    )


if __name__ == "__main__":
    main()
