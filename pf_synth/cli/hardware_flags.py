"""Devices and observables, as the command line names them."""

import json
import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from pf_synth.cli.flags import in_panel
from pf_synth.support.checks import one_of
from pf_synth.support.errors import InputError, LimitError
from pf_synth.support.extras import require

if TYPE_CHECKING:
    from qiskit.quantum_info import SparsePauliOp
    from qiskit.transpiler import Target

_MOST_QUBITS, _MOST_BYTES = 10_000, 10_000_000
_SHAPE = re.compile(r"(line|ring|heavy-hex):(\d{1,9})|(grid):(\d{1,9})x(\d{1,9})")
_FAKE = re.compile(r"fake[\w-]+", re.IGNORECASE)
_FACTORS = re.compile(r"([XYZ]\d{1,9}[ *,]*)+")


_flag = partial(in_panel, "Hardware")
DeviceName = Annotated[
    str | None,
    _flag("line:N, ring:N, grid:RxC, heavy-hex:D, a JSON file of pairs, or IBM's fake_fez, ..."),
]
GateName = Annotated[
    str | None, _flag("The device's gate: cz (the default), ecr, cx, iswap, rzz, rxx, ryy or rzx.")
]
MaxDepth = Annotated[int | None, _flag("The largest two-qubit depth.")]
MaxTwoQubit = Annotated[int | None, _flag("The most two-qubit gates.")]


def read_target(text: str | None, gate: str | None) -> "Target | None":
    """Return the device for `--device` and `--gate`.

    Args:
        text: A shape, a JSON file of pairs, or a fake backend. With a gate alone, all pairs are
            coupled.
        gate: The two-qubit gate; CZ by default.
    """
    from qiskit.transpiler import CouplingMap, Target

    from pf_synth.hardware.targets import NATIVE_GATES

    if text is None and gate is None:
        return None
    if text and _FAKE.fullmatch(text) and not Path(text).exists():
        if gate is not None:
            raise InputError(f"{text} has gates of its own; leave --gate out")
        return _fake_target(text)
    gate = one_of("--gate", "cz" if gate is None else gate.lower(), NATIVE_GATES)
    names = [gate, "rz", "sx", "x", "measure"]
    if text is None:
        return Target.from_configuration(names)
    shape = _SHAPE.fullmatch(text)
    pairs = _shape_pairs(*filter(None, shape.groups())) if shape else _file_pairs(Path(text))
    if not pairs:
        raise InputError(f"--device {text} couples no qubits")
    if (size := max(map(max, pairs)) + 1) > _MOST_QUBITS:
        raise LimitError(f"--device may have at most {_MOST_QUBITS:,} qubits, not {size:,}")
    both_ways = sorted({*pairs, *((b, a) for a, b in pairs)})
    return Target.from_configuration(names, size, CouplingMap(both_ways))


def read_observables(texts: list[str] | None, qubits: int) -> "list[SparsePauliOp] | None":
    """Return the operators for each `--observable`.

    Args:
        texts: Factors such as "Z0 Z1", or one letter for that Pauli on every qubit.
        qubits: The Hamiltonian's.
    """
    from qiskit.quantum_info import SparsePauliOp

    terms: list[tuple[str, list[int]]] = []
    for text in (text.strip().upper() for text in texts or ()):
        if text in ("X", "Y", "Z"):
            terms += [(text, [qubit]) for qubit in range(qubits)]
            continue
        places = list(map(int, re.findall(r"\d+", text))) if _FACTORS.fullmatch(text) else []
        if not places or len(set(places)) < len(places) or max(places) >= qubits:
            raise InputError(
                f"--observable must be X, Y or Z, or factors such as 'Z0 Z1' on distinct qubits "
                f"below {qubits}, not {text!r:.80}"
            )
        terms.append(("".join(re.findall("[XYZ]", text)), places))
    return [SparsePauliOp.from_sparse_list([(*term, 1)], qubits) for term in terms] or None


def _fake_target(text: str) -> "Target":
    require("qiskit_ibm_runtime", "ibm", "a fake backend")
    from qiskit_ibm_runtime import fake_provider

    backends = {
        own.backend_name.replace("_", ""): own
        for own in vars(fake_provider).values()
        if hasattr(own, "backend_name")
    }
    if not (backend := backends.get(re.sub("[_-]", "", text.lower()))):
        raise InputError(f"qiskit-ibm-runtime has no backend {text!r:.80}; try fake_fez")
    return backend().target


def _shape_pairs(shape: str, *texts: str) -> list[tuple[int, int]]:
    from qiskit.transpiler import CouplingMap

    sizes = list(map(int, texts))
    if {"grid": sizes[0] * sizes[-1], "heavy-hex": 2 * sizes[0] ** 2}.get(
        shape, sizes[0]
    ) > _MOST_QUBITS:
        raise LimitError(f"--device may have at most {_MOST_QUBITS:,} qubits")
    if min(sizes) < 1 + 2 * (shape == "ring") or (shape == "heavy-hex" and sizes[0] % 2 == 0):
        raise InputError(
            "--device needs sizes above 0: 3 or more for a ring, and odd for heavy-hex"
        )
    return list(getattr(CouplingMap, "from_" + shape.replace("-", "_"))(*sizes).get_edges())


def _file_pairs(path: Path) -> list[tuple[int, int]]:
    if not path.is_file():
        raise InputError(
            "--device must be line:N, ring:N, grid:RxC, heavy-hex:D or a JSON file, or a fake "
            f"backend such as fake_fez, not {path}"
        )
    if path.stat().st_size > _MOST_BYTES:
        raise LimitError(f"{path} is over {_MOST_BYTES:,} bytes, too large for a list of pairs")
    try:
        pairs = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON: {error}") from error
    pairs = pairs.get("coupling_map") if isinstance(pairs, dict) else pairs
    if not isinstance(pairs, list) or not all(map(_is_pair, pairs)):
        raise InputError(
            f"{path} must hold pairs of distinct qubits, such as [[0, 1], [1, 2]], alone or under "
            "the key coupling_map"
        )
    return [(a, b) for a, b in pairs]


def _is_pair(pair: object) -> bool:
    whole = isinstance(pair, list) and all(type(qubit) is int and qubit >= 0 for qubit in pair)
    return isinstance(pair, list) and whole and len(pair) == len(set(pair)) == 2
