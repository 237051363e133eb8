"""Circuits and observables as Qiskit's V2 primitives take them."""

import hashlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import PassManager, Target, generate_preset_pass_manager
from qiskit.transpiler.passes import Optimize1qGatesDecomposition

from pf_synth.circuits import GateSequence
from pf_synth.circuits.depth import with_barriers
from pf_synth.experiments.compiler import Compiled, ExperimentCompiler
from pf_synth.splittings.terms import to_operator

LABEL, REGISTER = "pf_synth", "meas"  # the key in a circuit's metadata, and where its bits go
_DIGITS = 6  # of the angles in a fingerprint, so that another machine's rounding leaves it alone


class EstimatorPub(NamedTuple):
    circuit: QuantumCircuit
    observables: list[SparsePauliOp]


class SamplerPub(NamedTuple):
    circuit: QuantumCircuit


Pub = EstimatorPub | SamplerPub


def pub_of(
    sequence: GateSequence, compiler: ExperimentCompiler, target: Target | None, *, sampled: bool
) -> Pub:
    """Return a sequence's circuit on all of the device's qubits, in its own gates."""
    circuit, operators = compiler.circuit(sequence), compiler.compiled(sequence).operators
    circuit.global_phase = 0
    if compiler.longest:
        # Layers are formed from the end, so that a preparation does not skew the steps'.
        circuit = with_barriers(circuit.reverse_ops()).reverse_ops()
    width, device = circuit.num_qubits, compiler.device
    layout = compiler.site(sequence.splitting).layout if device else list(range(width))
    if sampled:
        circuit.add_register(ClassicalRegister(len(operators), REGISTER))
        circuit.barrier()
        circuit.measure([z.bit_length() - 1 for ((_, z, _),) in operators], circuit.clbits)
    if target is not None and target.num_qubits:
        passes = generate_preset_pass_manager(0, target=target, initial_layout=layout)
        passes.optimization = PassManager([Optimize1qGatesDecomposition(target=target)])
        circuit = passes.run(circuit)
    else:
        whole = QuantumCircuit((device and device.size) or width)
        whole.add_register(*circuit.cregs)
        merging = Optimize1qGatesDecomposition(["rz", "sx", "x"] if device else ["u"], target)
        circuit = merging(whole.compose(circuit, layout))
    circuit.name = "experiment"
    if sampled:
        return SamplerPub(circuit)
    placed = (to_operator(own, width).apply_layout(layout, circuit.num_qubits) for own in operators)
    return EstimatorPub(circuit, list(placed))


def fingerprint(circuits: Iterable[Compiled]) -> str:
    """Return a text that any other gates or observables would change."""
    digest = hashlib.sha256()
    for parts, operators, _ in circuits:
        for bricks, times in parts:
            gates = (gate for brick in bricks for gate in brick.gates)
            rounded = [
                (name, on, [round(float(a), _DIGITS) for a in own]) for name, on, own in gates
            ]
            digest.update(repr((rounded, times)).encode())
        terms = [[(hex(x), hex(z), f"{c:.{_DIGITS}g}") for x, z, c in own] for own in operators]
        digest.update(repr(terms).encode())
    return digest.hexdigest()[:16]


def labelled(pubs: Iterable[Pub], labels: Sequence[str]) -> list[Pub]:
    """Put in each circuit's metadata what its result will be known by."""
    pubs = list(pubs)
    for pub, label in zip(pubs, labels, strict=True):
        pub.circuit.metadata = {LABEL: label}
    return pubs
