"""Exact gate counts, in a time that does not grow with the repetitions."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TypeVar

from pf_synth.circuits.sequence import GateSequence
from pf_synth.splittings import Cost
from pf_synth.splittings.gates import total
from pf_synth.support.errors import LimitError

MAX_CIRCUIT_GATES = 30_000_000  # rotations and two-qubit gates

_Counts = TypeVar("_Counts", bound="Counts")


@dataclass(frozen=True)
class Counts:
    """What a circuit costs.

    The counts are found without building the circuit, and equal those of the circuit when it is
    built. For a partly random formula they are means over the draws, to the nearest gate.

    Attributes:
        exponentials: Fragment exponentials, after neighbours have merged.
        rotations: Rotations by a free angle. A general one-qubit gate counts as three.
        cx: CX gates after translation to CX and one-qubit gates, with no optimisation.
        two_qubit: The device's own two-qubit gates. With no device, a ZZ rotation is one.
    """

    exponentials: int
    rotations: int
    cx: int
    two_qubit: int

    @cached_property
    def depth(self) -> int:
        """The two-qubit depth: in the device's own gate, or with no device in CX.

        It is exact. It takes a pass through the gates of one step, so it is found when first read.

        Raises:
            LimitError: If the counts are not those of one fixed circuit. It is an
                `AttributeError` too, so `hasattr` says whether there is a depth.
        """
        if "find_depth" not in vars(self):
            raise _NoDepthError(
                "only the counts of one fixed circuit have a depth; each draw of a partly random "
                "formula has its own, so ask the circuit"
            )
        return int(vars(self)["find_depth"]())

    def __dir__(self) -> list[str]:
        hidden = {"find_depth"} if "find_depth" in vars(self) else {"depth"}
        return [name for name in super().__dir__() if name not in hidden]


@dataclass(frozen=True)
class DeviceCounts(Counts):
    """What a circuit costs on a device.

    Attributes:
        swap_back: How many of `two_qubit` are spent at the end, on swaps that only take the qubits
            back to their places. A circuit that Qiskit routes leaves them where they are.
    """

    swap_back: int


class _NoDepthError(LimitError, AttributeError):
    """The counts are means, or were not made from a circuit."""


def with_depth(counts: _Counts, find: Callable[[], int]) -> _Counts:
    """Tell counts how to find their depth. It is no field, lest copying the fields take long."""
    vars(counts)["find_depth"] = find
    return counts


def add_up(*parts: _Counts) -> _Counts:
    """Return the counts of a circuit from those of its parts, which are all of one class."""
    kind = type(parts[0])
    return kind(*(sum(getattr(part, field.name) for part in parts) for field in fields(kind)))


def repeated(counts: _Counts, times: int) -> _Counts:
    """Return the counts of a part that runs so many times."""
    return type(counts)(*(times * getattr(counts, field.name) for field in fields(counts)))


def check_circuit_size(counts: Counts, remedy: str = "a shorter time or a larger error") -> None:
    """Refuse to build a circuit that would exhaust the memory."""
    gates = counts.rotations + counts.two_qubit
    if gates > MAX_CIRCUIT_GATES:
        raise LimitError(
            f"the circuit would have {gates:,} rotations and two-qubit gates, and the limit is "
            f"{MAX_CIRCUIT_GATES:,}; use its counts, or ask for {remedy}"
        )


def count(sequence: GateSequence, *, fragment_run: Callable[[range], Cost] | None = None) -> Counts:
    """Add up the cost of every cell that the sequence passes.

    If `fragment_run` is given, it prices the segments whose fragments run, basis changes included.
    """
    exponentials = rotations = cx = two_qubit = 0
    for walk, times in sequence.parts():
        for (cells, runs), repeats in walk.passes.items():
            if fragment_run and runs:
                cost = fragment_run(cells)
            else:
                cost = total(sequence.splitting.cost(cells, changes_only=not runs))
            passes = times * repeats
            if runs:
                exponentials += passes * ((len(cells) + 1) // 2)
            rotations += passes * cost.rotations
            cx += passes * cost.cx
            two_qubit += passes * cost.two_qubit
    return Counts(exponentials, rotations, cx, two_qubit)
