"""Experiments as JSON. The circuits in it are QPY, which reading a result does not need.

A file has `format` ("pf-synth-experiment"), `version` (1), `measure`, and the `fingerprint` that
its circuits' labels start with. `times` has each time's formula, counts and errors. Each of `pubs`
has the `row` of its time, a complex `weight`, its `observables` as sparse terms, and its `circuit`,
compressed by zlib and in Base64. `columns`, `offsets` and `parities` map a result to the user's
observables or bits, and `names` label a plot.
"""

import base64
import io
import json
import math
import os
import zlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from qiskit import qpy
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import SparsePauliOp

from pf_synth.circuits import Accuracy, Counts
from pf_synth.circuits.accuracy import DroppedTerms
from pf_synth.circuits.counts import DeviceCounts, with_depth
from pf_synth.experiments.decoding import Decoder
from pf_synth.experiments.problem import BITSTRINGS, MEASURES
from pf_synth.experiments.pubs import EstimatorPub, Pub, SamplerPub
from pf_synth.experiments.records import Lazy, Summary, time_records
from pf_synth.formulae.documents import check_header, read_document
from pf_synth.support.checks import integer, one_of
from pf_synth.support.errors import InputError, LimitError
from pf_synth.support.files import check_writable, replace_atomically

FORMAT, VERSION = "pf-synth-experiment", 1
MAX_FILE_BYTES, _MOST_CIRCUIT_BYTES = 500_000_000, 2_000_000_000
_DAMAGE = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)

_T = TypeVar("_T")


def as_json(summary: Summary, decoder: Decoder, lazy: Lazy) -> bytes:
    pubs = zip(decoder.rows, decoder.weights, lazy.pubs(), strict=True)
    content = {
        "format": FORMAT,
        "version": VERSION,
        "measure": decoder.measure,
        "fingerprint": decoder.fingerprint,
        "columns": decoder.columns,
        "offsets": decoder.offsets,
        "parities": decoder.parities,
        "names": decoder.names,
        "times": time_records(*summary, lazy.accuracy(), lazy.noise()),
        "pubs": [{"row": row, "weight": [w.real, w.imag], **_written(pub)} for row, w, pub in pubs],
    }
    return json.dumps(content, default=lambda number: number.item()).encode()


def from_json(text: bytes) -> tuple[Summary, Decoder, Lazy]:
    return _parsed(json.loads(text), "the experiment")


def write_experiment(
    path: str | os.PathLike[str], summary: Summary, decoder: Decoder, lazy: Lazy
) -> None:
    check_writable(path)
    text = as_json(summary, decoder, lazy)
    if len(text) > MAX_FILE_BYTES:
        raise LimitError(f"the file would be over {MAX_FILE_BYTES:,} bytes; save fewer times")
    with replace_atomically(path) as stream:
        stream.write(text + b"\n")


def read_experiment(path: str | os.PathLike[str]) -> tuple[Summary, Decoder, Lazy]:
    content = read_document(path, MAX_FILE_BYTES)
    return _naming(path, partial(_parsed, content, path))


def _naming(path: str | os.PathLike[str], read: Callable[[], _T]) -> _T:
    """Return what is read, or say which file is wrong."""
    try:
        return read()
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error
    except (*_DAMAGE, QiskitError, zlib.error, EOFError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: the experiment is damaged ({cause})") from error


def _parsed(content: Any, path: str | os.PathLike[str]) -> tuple[Summary, Decoder, Lazy]:
    check_header(content, FORMAT, VERSION)
    times, pubs, parities = content["times"], content["pubs"], content["parities"]
    summary = Summary(
        tuple(_number(row["time"]) for row in times),
        tuple(str(row["formula"]) for row in times),
        tuple(integer("reps", row["reps"], minimum=0) for row in times),
        tuple(_counts(**row["counts"]) for row in times),
    )
    decoder = Decoder(
        one_of("measure", content["measure"], MEASURES),
        str(content["fingerprint"]),
        _places([pub["row"] for pub in pubs], len(times)),
        [complex(*map(_number, pub["weight"])) for pub in pubs],
        _places(content["columns"], len(content["offsets"])),
        list(map(_number, content["offsets"])),
        [_places(own, len(parities)) for own in parities],
        list(map(str, content["names"])),
    )
    if not pubs or len(set(decoder.rows)) < len(times):
        raise ValueError("a time has no pub")
    accuracy, noise = ([_accuracy(row[key]) for row in times] for key in ("accuracy", "noise"))
    read_pubs = partial(_naming, path, lambda: [_pub(own, decoder.measure) for own in pubs])
    return summary, decoder, Lazy(read_pubs, lambda: accuracy, lambda: noise)


def _written(pub: Pub) -> dict[str, Any]:
    stream = io.BytesIO()
    qpy.dump(pub.circuit, stream, version=qpy.QPY_COMPATIBILITY_VERSION)
    operators = (own.to_sparse_list() for own in getattr(pub, "observables", ()))
    return {
        "observables": [[(label, on, c.real) for label, on, c in own] for own in operators],
        "circuit": base64.b64encode(zlib.compress(stream.getvalue())).decode(),
    }


def _pub(content: Any, measure: str) -> Pub:
    unpacker = zlib.decompressobj()
    stored = unpacker.decompress(base64.b64decode(content["circuit"]), _MOST_CIRCUIT_BYTES)
    if not unpacker.eof:
        raise ValueError("a circuit is cut short, or too large")
    (circuit,) = qpy.load(io.BytesIO(stored))
    if measure == BITSTRINGS:
        return SamplerPub(circuit)
    operators = (
        [(label, on, _number(c)) for label, on, c in own] for own in content["observables"]
    )
    size = circuit.num_qubits
    return EstimatorPub(circuit, [SparsePauliOp.from_sparse_list(own, size) for own in operators])


def _counts(**values: Any) -> Counts:
    values = {name: integer(name, value, minimum=0) for name, value in values.items()}
    depth = values.pop("depth")
    return with_depth((DeviceCounts if "swap_back" in values else Counts)(**values), lambda: depth)


def _accuracy(content: Any) -> Accuracy | None:
    if content is None:
        return None
    low, high = map(float, content["range"] or (0, 0))
    return Accuracy(
        float(content["value"]),
        one_of("kind", content["kind"], ("measured", "estimated", "bound")),  # type: ignore[arg-type]
        str(content["method"]),
        content["range"] and (low, high),
        str(content["covers"]),
        tuple(DroppedTerms(str(own["terms"]), float(own["charge"])) for own in content["dropped"]),
        tuple(map(str, content["assumptions"])),
    )


def _number(value: Any) -> float:
    if isinstance(value, str | bool) or not math.isfinite(value):
        raise ValueError(f"{value!r:.40} is no finite number")
    return float(value)


def _places(values: Sequence[Any], size: int) -> list[int]:
    if not all(type(value) is int and 0 <= value < size for value in values):
        raise ValueError(f"an index is not from 0 to {size - 1}")
    return list(values)
