"""CX of molecules at equal error, against tools that find Pauli networks, and against ffsim.

python -m benchmarks.peers.networks [MOLECULE ...]

Each peer makes one sweep, in any order of terms and without its last Clifford. That order is read
from its gates. A backward sweep is then its mirror image, and the peer gets the best formula of our
whole catalogue. Every error is that of one random state with the molecule's electrons.
"""

import argparse

import numpy as np
import phoenix
from qiskit import transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Clifford, Pauli, SparsePauliOp
from qiskit.transpiler.passes.synthesis import hls_plugins
from scipy.sparse.linalg import expm_multiply

import pf_synth as pf
from benchmarks.peers import cases, ffsim_peer, referee
from benchmarks.peers.transpiling import limited

TIME, ERROR, SIMULATIONS, FFSIM_REACH = 1.0, 1e-3, 4, 30
BASIS = ["cx", "h", "s", "sdg", "sx", "sxdg", "x", "y", "z", "rz"]


def symphony(operator):
    """Yield a sweep as it is, and as the tool would optimise it."""
    for density in (0.0, 0.25, 0.5, 0.75, 1.0):
        terms = phoenix.Hamiltonian(operator.paulis, operator.coeffs)
        options = {"terminal": "absorb", "rho_threshold": density, "optimize": False}
        circuit = phoenix.compile_hamiltonian_simulation(terms, **options)
        yield circuit, phoenix.utils.post_transpile(circuit)


def by_plugin(name, operator, options):
    plugin = getattr(hls_plugins, f"PauliEvolutionSynthesis{name}")()
    return plugin.run(PauliEvolutionGate(operator, 1.0), upto_clifford=True, **options)


def plugin_sweeps(name, operator, **options):
    for is_ordered in (False, True):
        circuit = limited(by_plugin, name, operator, options | {"preserve_order": is_ordered})
        yield from [(circuit, circuit)] if circuit else ()


PEERS = {
    "Symphony": symphony,
    "`mcts`": lambda operator: plugin_sweeps("Mcts", operator, num_simulations=SIMULATIONS),
    "Rustiq": lambda operator: plugin_sweeps("Rustiq", operator, optimize_count=True),
}


def in_its_order(circuit, operator):
    """Return the terms in the order in which some gates turn them. Each must come just once."""
    size, frame, labels = operator.num_qubits, Clifford.from_label("I" * operator.num_qubits), []
    for gate in transpile(circuit, basis_gates=BASIS, optimization_level=0).data:
        qubits = [circuit.find_bit(qubit).index for qubit in gate.qubits]
        turns = gate.params and gate.params[0] / (np.pi / 2)
        if turns and abs(turns - round(turns)) > 1e-11:
            axis = Pauli("Z").apply_layout(qubits, size).evolve(frame)
            labels.append(axis.to_label().lstrip("-"))
        else:
            frame = frame.compose(gate.operation, qubits)
    coefficients = dict(operator.to_list())
    assert sorted(labels) == sorted(coefficients)
    return SparsePauliOp(labels, [coefficients[label] for label in labels])


def cx_of(circuit):
    optimised = transpile(circuit, basis_gates=["cx", "u"], optimization_level=3)
    return optimised.count_ops()["cx"]


def checked(plan, state, exact):
    error = np.linalg.norm(referee.final_state(plan.circuit(), state) - exact)
    assert error <= ERROR, plan
    return error


def best_of(sweeps, operator, state, exact):
    """Return the CX in all and of one sweep. The last sweep may keep the order, and competes."""
    sweeps, found = [(cx_of(optimised), circuit) for circuit, optimised in sweeps], []
    cheapest = min(sweeps, key=lambda own: own[0])
    for gates, circuit in [cheapest] if cheapest is sweeps[-1] else [cheapest, sweeps[-1]]:
        terms = in_its_order(circuit, operator)
        plan = pf.evolve(terms, TIME, error=ERROR, state=state, splitting="terms")
        stages = plan.reps * plan.formula.stages + 2 * plan.formula.processor_stages
        found.append((2 * stages * gates, gates, plan))
    total, gates, plan = min(found, key=lambda own: own[0])
    checked(plan, state, exact)
    return total, gates


def by_ffsim(h, most):
    """Return the fewest CX of its double factorisations, plain or compressed."""
    case, orbitals = cases.Case("", "molecule", h, TIME), h.num_qubits // 2
    plain = [{"tol": share * ERROR} for share in (0.1, 0.3, 1)]
    fitted = {"optimize": True, "options": {"maxiter": 2000}}
    for options in (*plain, *({"max_vecs": n * orbitals, **fitted} for n in (2, 1))):
        if found := ffsim_peer.best(case, ERROR, most, **options):
            most = min(most, int(found[0].cx))
    return most


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("molecules", nargs="*", default=list(cases.GEOMETRIES))
    peers = " | ".join(f"{name}: a sweep, all, ratio" for name in PEERS)
    print(f"| Molecule | Our CX | {peers} | ffsim: all, ratio |")
    for name in parser.parse_args().molecules:
        h = cases.molecule(name)
        whole, state = h.to_pauli(), referee.random_input(h)
        operator = whole[np.any(whole.paulis.x | whole.paulis.z, axis=1)]
        ours = pf.evolve(h, TIME, error=ERROR, state=state)
        checked(ours, state, expm_multiply(-1j * TIME * whole.to_matrix(sparse=True), state))
        exact = expm_multiply(-1j * TIME * operator.to_matrix(sparse=True), state)
        cells = []
        for sweeps in (list(own(operator)) for own in PEERS.values()):
            total, gates = best_of(sweeps, operator, state, exact) if sweeps else (0, 0)
            ratio = total / ours.counts.cx
            cells.append(f"{gates:,}; {total:,}; **{ratio:.2f}**" if total else "Past 30 s")
        total = by_ffsim(h, FFSIM_REACH * ours.counts.cx)
        ratio = total / ours.counts.cx
        cells.append(f"{total:,}; **{ratio:.2f}**" if ratio < FFSIM_REACH else f"Over {ratio:.0f}")
        print(f"| {name} | {ours.counts.cx:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
