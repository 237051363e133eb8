"""The register of an outcome, and its counts in the forms that Aer and the Samplers give."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

from pf_synth.support.checks import finite
from pf_synth.support.errors import InputError


def read_outcome(key: Any, width: int) -> int:
    """Return the number that some bits, a "0x..." or an integer stand for."""
    if isinstance(key, bool) or not isinstance(key, str | Integral):
        raise TypeError(f"key must be a string of bits or an integer, not {key!r:.80}")
    if not isinstance(key, str):
        outcome = int(key)
    elif len(key) == width and set(key) <= set("01"):
        outcome = int(key, 2)
    else:
        hexadecimal = key[:2] == "0x" and key[2:] and set(key[2:]) <= set("0123456789abcdef")
        outcome = int(key, 16) if hexadecimal else -1
    if not 0 <= outcome < 2**width:
        raise InputError(f"key must be the {width} bits that the circuit measures, not {key!r}")
    return outcome


def read_counts(counts: Any, circuits: int | None) -> list[dict[Any, float]]:
    """Return how often each key was seen, for each of so many circuits or of any number."""
    if hasattr(counts, "get_counts"):
        counts = counts.get_counts()
    many = isinstance(counts, Iterable) and not isinstance(counts, Mapping | str)
    found = list(map(_seen, counts if many else [counts]))
    if circuits is None and not found:
        raise InputError("counts must have the outcome of at least one run")
    if circuits not in (None, len(found)):
        raise InputError(
            f"counts must have an entry for each of the {circuits:,} circuits, in their order, "
            f"and it has {len(found):,}"
        )
    return found


def _seen(counts: Any) -> dict[Any, float]:
    if hasattr(counts, "join_data"):
        counts = counts.join_data().get_counts()
    if not isinstance(counts, Mapping):
        raise TypeError(
            "counts must be dictionaries of counts, or the result of Aer or of a Sampler, "
            f"not {counts!r:.80}"
        )
    seen = [finite("each count", number) for number in counts.values()]
    if not sum(seen) or min(seen) < 0:
        raise InputError(f"each circuit needs a shot, and no count below 0, not {counts!r:.80}")
    return dict(zip(counts, seen, strict=True))


def blank_circuit(bits: int, **qubits: int) -> QuantumCircuit:
    """Return a circuit with an outcome of so many bits, and the registers that are not empty."""
    registers = [QuantumRegister(size, name) for name, size in qubits.items() if size]
    return QuantumCircuit(*registers, ClassicalRegister(bits, "outcome"), name="phase_estimation")
