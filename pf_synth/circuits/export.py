"""Circuit files."""

import os
from pathlib import Path

from qiskit import QuantumCircuit, qasm3, qpy, transpile

from pf_synth.support.errors import InputError
from pf_synth.support.files import check_writable, replace_atomically

_SUFFIXES = (".qpy", ".qasm", ".qasm3")
# Qiskit would define other gates in the file, and lose their phases in doing so.
_QASM_GATES = ["cx", "cy", "cz", "h", "p", "rx", "ry", "rz", "s", "sdg", "sx", "x"]


def check_circuit_path(path: str | os.PathLike[str]) -> None:
    """Refuse a path that `write_circuit` could not write."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"cannot tell the format of {path}: its name must end in .qpy or .qasm")
    check_writable(path)


def write_circuit(circuit: QuantumCircuit, path: str | os.PathLike[str]) -> None:
    """Write QPY or OpenQASM 3, as the name of the file says."""
    with replace_atomically(path) as stream:
        if Path(path).suffix.lower() == ".qpy":
            qpy.dump(circuit, stream)
        else:
            stream.write(_qasm(circuit).encode())


def _qasm(circuit: QuantumCircuit) -> str:
    circuit = transpile(circuit, basis_gates=_QASM_GATES, optimization_level=0)
    try:
        phase = float(circuit.global_phase)
    except TypeError:
        raise InputError("OpenQASM output needs a numeric time; write QPY instead") from None
    return qasm3.dumps(circuit, disable_constants=True) + f"gphase({phase!r});\n" * bool(phase)
