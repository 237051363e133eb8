"""What an experiment holds, whether it was planned or loaded."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

from pf_synth.circuits import Accuracy, Counts
from pf_synth.experiments.pubs import Pub


class Summary(NamedTuple):
    """One entry for each time."""

    times: tuple[float, ...]
    formulas: tuple[str, ...]
    reps: tuple[int, ...]
    counts: tuple[Counts, ...]


class Lazy(NamedTuple):
    """What may take long, and so is found when it is first read."""

    pubs: Callable[[], list[Pub]]
    accuracy: Callable[[], Sequence[Accuracy | None]]
    noise: Callable[[], Sequence[Accuracy | None]]


def time_records(*columns: Sequence[Any]) -> list[dict[str, Any]]:
    """Return JSON values for each time, from a `Summary`'s fields, the errors and the noise."""
    return [
        {
            "time": time,
            "formula": formula,
            "reps": reps,
            "counts": {**asdict(counts), "depth": counts.depth},
            "accuracy": accuracy and asdict(accuracy),
            "noise": noise and asdict(noise),
        }
        for time, formula, reps, counts, accuracy, noise in zip(*columns, strict=True)
    ]
