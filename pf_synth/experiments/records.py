"""What an experiment holds, whether it was planned or loaded."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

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
