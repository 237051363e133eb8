"""Exact gate counts, in a time that does not grow with the repetitions."""

from collections.abc import Callable
from dataclasses import dataclass

from pf_synth.circuits.sequence import GateSequence
from pf_synth.splittings import Cost
from pf_synth.splittings.gates import total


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


def count(sequence: GateSequence, *, fragment_run: Callable[[range], Cost] | None = None) -> Counts:
    """Add up the cost of every cell that the sequence passes.

    If `fragment_run` is given, it prices the segments whose fragments run, links included.
    """
    sums = [0, 0, 0, 0]
    for walk, times in sequence.parts():
        for (cells, runs), repeats in walk.passes.items():
            if fragment_run and runs:
                cost = fragment_run(cells)
            else:
                cost = total(sequence.splitting.cost(cells, links_only=not runs))
            sums[0] += runs * times * repeats * ((len(cells) + 1) // 2)
            for index, gates in enumerate(cost, 1):
                sums[index] += times * repeats * gates
    return Counts(*sums)
