"""Exact gate counts, in a time that does not grow with the repetitions."""

from dataclasses import dataclass

from pf_synth.circuits.schedule import Schedule
from pf_synth.splittings import Splitting


@dataclass(frozen=True)
class Counts:
    """What a circuit costs.

    Attributes:
        exponentials: Fragment exponentials, after neighbours have merged.
        rotations: Rotations by a free angle. A general one-qubit gate counts as three.
        cx: CX gates after translation to CX and one-qubit gates, with no optimisation.
        two_qubit: Two-qubit gates on hardware where a ZZ rotation is one gate.
    """

    exponentials: int
    rotations: int
    cx: int
    two_qubit: int


def count(splitting: Splitting, schedule: Schedule) -> Counts:
    """Add up the cost of every cell that the schedule passes."""
    sums = [0, 0, 0, 0]
    for segments, times in schedule.parts():
        for cells, weight in segments:
            fragments, links = splitting.cost(cells, links_only=weight is None)
            sums[0] += 0 if weight is None else times * ((len(cells) + 1) // 2)
            for index, (own, linking) in enumerate(zip(fragments, links, strict=True), 1):
                sums[index] += times * (own + linking)
    return Counts(*sums)
