"""Fits as JSON files.

One has `format` ("pf-synth-fit"), `version` (1), the `qubits`, the Hamiltonian's `terms`, the time
of a `step`, and the `steps` that run in turn. Each of those has a `processor` and a `kernel`, as
rows like `["ZZ", [0, 1], a]` for exp(-i a ZZ). Its `middle` and `resolution` say where and how
finely to check it. Loading refuses other terms, and a time that the steps do not make up.
"""

import json
import math
import os
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from pf_synth.fitting.fitted import Fit, FittedSplitting, FittedStep
from pf_synth.fitting.lattice import Lattice
from pf_synth.fitting.rotations import Rotations
from pf_synth.fitting.target import Target
from pf_synth.formulae.documents import check_header, read_document
from pf_synth.splittings.terms import LETTERS
from pf_synth.support.errors import InputError
from pf_synth.support.files import replace_atomically

FORMAT, VERSION = "pf-synth-fit", 1
_SAME = 1e-9  # the share by which a coefficient may differ, as after printing it


class SavedFit(NamedTuple):
    """A `fit` from the file `path`, with the `terms` that it is for."""

    path: str
    num_qubits: int
    terms: Rotations
    fit: Fit

    def check(self, target: Target, time: float) -> None:
        """Refuse another Hamiltonian, or a time that the steps do not make up."""
        lattice = target.lattice
        if self.num_qubits != lattice.num_qubits:
            raise InputError(
                f"{self.path} holds a fit for {self.num_qubits} qubits, not {lattice.num_qubits}"
            )
        own = Lattice(self.terms, self.num_qubits)
        pairs = (own.fields, lattice.fields), (own.couplings, lattice.couplings)
        same = np.array_equal(own.bonds, lattice.bonds) and all(
            np.allclose(a, b, rtol=0, atol=_SAME * lattice.loads.max()) for a, b in pairs
        )
        if not same:
            raise InputError(f"{self.path} holds a fit for another Hamiltonian; fit this one anew")
        reps = self.fit.reps_in(time)
        if not reps or (target.driven and reps > 1):
            multiples = "" if target.driven else " and its multiples"
            raise InputError(
                f"{self.path} holds a fit for the time {self.fit.span:.12g}{multiples}, "
                f"not for {time:.12g}"
            )


def write_fit(splitting: FittedSplitting, path: str | os.PathLike[str]) -> None:
    steps = [
        {
            "processor": _rows(step.processor),
            "kernel": _rows(step.kernel),
            "middle": step.middle,
            "resolution": step.resolution,
        }
        for step in splitting.fit.steps
    ]
    content = {
        "format": FORMAT,
        "version": VERSION,
        "qubits": splitting.num_qubits,
        "step": splitting.fit.step,
        "terms": _rows(splitting.target.lattice.terms),
        "steps": steps,
    }
    with replace_atomically(path) as stream:
        stream.write(json.dumps(content).replace("], [", "],\n[").encode() + b"\n")


def read_fit(path: str | os.PathLike[str]) -> SavedFit:
    content = read_document(path)
    try:
        check_header(content, FORMAT, VERSION)
        size = _field(content, "qubits", int)
        step = _number(_field(content, "step"), "step")
        steps = [_step(own, size) for own in _field(content, "steps", list)]
        if not (steps and step):
            raise InputError('"steps" must not be empty, nor "step" zero')
        if len(steps) > 1 and any(len(own.processor.angles) for own in steps):
            raise InputError("only a fit of one step can have a processor")
        return SavedFit(str(path), size, _rotations(content, "terms", size), Fit(step, steps))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _rows(rotations: Rotations) -> list[list[Any]]:
    return [
        [LETTERS[p] + LETTERS[q], [a, b], angle] if q else [LETTERS[p], [a], angle]
        for (a, b, p, q), angle in zip(*(part.tolist() for part in rotations), strict=True)
    ]


def _step(content: Any, size: int) -> FittedStep:
    processor, kernel = (_rotations(content, key, size) for key in ("processor", "kernel"))
    middle = _field(content, "middle", int)
    if not 0 <= middle < len(kernel.angles):
        raise InputError(f'"middle" must be a place in the kernel, not {middle}')
    resolution = _number(_field(content, "resolution"), "resolution")
    return FittedStep(processor, kernel, middle, min(abs(resolution), 1e-3))


def _rotations(content: Any, key: str, size: int) -> Rotations:
    paulis, angles = [], []
    for index, row in enumerate(_field(content, key, list)):
        match row:
            case [str(label), [*qubits], angle] if (
                len(label) in (1, 2)
                and set(label) <= set("XYZ")
                and all(type(q) is int and 0 <= q < min(size, 2**31) for q in qubits)
                and len(label) == len(qubits) == len(set(qubits))
            ):
                paulis.append((qubits[0], qubits[-1], *map(LETTERS.index, label), 0)[:4])
                angles.append(_number(angle, f"the angle of entry {index} of {key}"))
            case _:
                raise InputError(
                    f'entry {index} of "{key}" must be like ["ZZ", [0, 1], 0.5], on one or two of '
                    f"the {size} qubits, not {json.dumps(row, default=float):.80}"
                )
    return Rotations(np.array(paulis, np.int64).reshape(-1, 4), np.array(angles, float))


def _field(content: Any, key: str, kind: type | None = None) -> Any:
    if not isinstance(content, dict) or key not in content:
        raise InputError(f'the key "{key}" is missing')
    if kind and type(content[key]) is not kind:
        wanted = {int: "an integer", list: "a list"}[kind]
        raise InputError(f'"{key}" must be {wanted}, not {content[key]!s:.80}')
    return content[key]


def _number(value: Any, name: str) -> float:
    if type(value) not in (int, Decimal) or not math.isfinite(Decimal(value)):
        raise InputError(f"{name} must be a finite number, not {value!r:.80}")
    return float(value)
