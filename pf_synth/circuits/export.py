"""Circuit files."""

import os
import re
from pathlib import Path

from qiskit import QuantumCircuit, qasm3, qpy, transpile
from qiskit.circuit import Parameter

from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError
from pf_synth.support.files import check_writable, replace_atomically

_SUFFIXES = (".qpy", ".qasm", ".qasm3")
# Qiskit would define other gates in the file, and lose their phases in doing so.
_QASM_GATES = ["cx", "cy", "cz", "h", "p", "rx", "ry", "rz", "s", "sdg", "sx", "t", "tdg", "x"]
_QASM_GATES += ["y", "z", "ccx"]  # which would else hide the T gates of a fault-tolerant circuit
# A device's own gates must stay whole, so the file defines them, with their phases.
_DEFINITIONS = {
    "rzz": "gate rzz(theta) a, b { cx a, b; rz(theta) b; cx a, b; }",
    "rxx": "gate rxx(theta) a, b { cx a, b; rx(theta) a; cx a, b; }",
    "ryy": "gate ryy(theta) a, b { cy a, b; ry(theta) a; cy a, b; }",
    "rzx": "gate rzx(theta) a, b { cz a, b; rx(theta) b; cz a, b; }",
    "ecr": "gate ecr a, b { s a; rx(pi / 2) b; cx a, b; x a; }",
    "iswap": "gate iswap a, b { s a; s b; h a; cx a, b; cx b, a; h b; }",
}
# OpenQASM 3 reserves these words, and Qiskit's exporter renames only the others.
_RESERVED = re.compile(
    "im|true|false|switch|case|default|readonly|void|pragma|nop|dim|dt|ns|us|ms|mod|popcount|"
    "rotl|rotr|real|imag|(arc)?(sin|cos|tan)|exp|log|sqrt|floor|ceiling"
)


def check_circuit_path(path: str | os.PathLike[str]) -> None:
    """Refuse a path that `write_circuit` could not write."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"cannot tell the format of {path}: its name must end in .qpy or .qasm")
    check_writable(path)


def write_circuit(
    circuit: QuantumCircuit, path: str | os.PathLike[str], *, native: bool = False
) -> None:
    """Write a circuit, with its global phase.

    Args:
        circuit: Standard gates.
        path: The file, whose name says whether it is QPY or OpenQASM 3.
        native: Whether gates such as RZZ were counted as one. Otherwise OpenQASM gets their CX.
    """
    with replace_atomically(path) as stream:
        if Path(path).suffix.lower() == ".qpy":
            qpy.dump(circuit, stream)
        else:
            stream.write(_qasm(circuit, native).encode())


def _qasm(circuit: QuantumCircuit, native: bool) -> str:
    basis = [*_QASM_GATES, *_DEFINITIONS] if native else _QASM_GATES
    circuit = transpile(circuit, basis_gates=basis, optimization_level=0)
    try:
        phase = float(circuit.global_phase)
    except TypeError:
        raise InputError("OpenQASM output needs a numeric time; write QPY instead") from None
    defined = sorted(_DEFINITIONS.keys() & circuit.count_ops().keys())
    text = qasm3.dumps(
        _with_legal_names(circuit), basis_gates=["U", *defined], disable_constants=True
    )
    version, include, body = text.split("\n", 2)
    text = "\n".join([version, include, *(_DEFINITIONS[name] for name in defined), body])
    return f"{text}gphase({phase!r});\n" if phase else text


def _with_legal_names(circuit: QuantumCircuit) -> QuantumCircuit:
    """Rename the parameters that Qiskit would write although OpenQASM cannot read them."""
    for parameter in list(circuit.parameters):
        # Qiskit takes the whole Greek block of Unicode for letters, accents and gaps included.
        name = re.sub("[\u0370-\u03ff]", lambda c: c[0] if c[0].isalpha() else "_", parameter.name)
        if name == parameter.name and not _RESERVED.fullmatch(name):
            continue
        while _RESERVED.fullmatch(name) or circuit.has_parameter(name):
            name += "_"
        warn(f"OpenQASM cannot name a parameter {parameter.name!r}, so the file calls it {name!r}")
        circuit = circuit.assign_parameters({parameter: Parameter(name)})
    return circuit
