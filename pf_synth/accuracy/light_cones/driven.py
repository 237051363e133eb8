"""The norm's estimate where terms depend on time: neighbourhoods with the same drive, summed."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from pf_synth.accuracy import effort
from pf_synth.accuracy.estimator import ErrorEstimator, estimated
from pf_synth.accuracy.metrics import Metric
from pf_synth.accuracy.patches.samples import effective_order
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.simulation.neighbourhoods import Neighbourhoods, SplittingCutter
from pf_synth.simulation.norm_errors import NormSimulator
from pf_synth.simulation.system import System
from pf_synth.splittings import Splitting
from pf_synth.support import margins
from pf_synth.support.work import OverBudgetError, WorkBudget


class Tile(NamedTuple):
    """A neighbourhood, with the share of its qubits' couplings that it holds."""

    system: System
    splitting: Splitting
    coverage: float


class DrivenEstimator(ErrorEstimator):
    """Each qubit counts for its share of the error in a neighbourhood that is centred near it."""

    def __init__(self, metric: Metric, splitting: Splitting, budget: WorkBudget) -> None:
        super().__init__(metric, splitting, budget)
        if Neighbourhoods not in metric.shared:
            metric.shared[Neighbourhoods] = Neighbourhoods(metric.system, None)
        self._near = metric.shared[Neighbourhoods]
        self._cutter = SplittingCutter(splitting, self._near)
        self._simulators: dict[Splitting, NormSimulator] = {}

    def work(self, sequence: GateSequence) -> tuple[float, float]:
        return self._work(self._sketch, sequence), self._work(self._full, sequence)

    def _work(self, tiles: dict[Tile, float], sequence: GateSequence) -> float:
        return sum(
            self._simulator(tile).work(replace(sequence, splitting=tile.splitting))
            for tile in tiles
        )

    @cached_property
    def _full(self) -> dict[Tile, float]:
        return self._tiles(effort.DRIVEN_NEIGHBOURHOODS[1])

    @cached_property
    def _sketch(self) -> dict[Tile, float]:
        tiles = list(self._tiles(effort.DRIVEN_NEIGHBOURHOODS[0]).items())
        some = dict(tiles[:: math.ceil(len(tiles) / effort.SKETCH_PATCHES)])
        scale = sum(share for _, share in tiles) / sum(some.values())
        return {tile: scale * share for tile, share in some.items()}

    def _tiles(self, size: int) -> dict[Tile, float]:
        """Return how many times each distinct neighbourhood's error counts, the busiest first."""
        near = self._near
        shares = defaultdict[Tile, float](float)
        waiting = dict.fromkeys(
            q for q in (-near.loads).argsort(kind="stable").tolist() if near.loads[q]
        )
        while waiting:
            centre = 1 << next(iter(waiting))
            own = near.around(centre, size)
            coverage = near.coverage(own.qubits, size)
            core = own.qubits if coverage == 1 else own.qubits[: size // 2]
            served = [waiting.pop(qubit) for qubit in core if qubit in waiting]
            # A hub's few neighbours in the tile couple more strongly, to stand for all of them.
            boost = round(1 / near.pace(core, own.qubits), 1)
            if boost > 1:
                own = near.around(centre, size, boost)
            tile = Tile(own.system, self._cutter.cut(own), round(min(boost * coverage, 1.0), 9))
            shares[tile] += len(served) / len(own.qubits)
        return dict(shares)

    def _simulator(self, tile: Tile) -> NormSimulator:
        system, splitting, _ = tile
        if splitting not in self._simulators:
            self._simulators[splitting] = NormSimulator(system, system.sectors(splitting))
        return self._simulators[splitting]

    def _sum(self, tiles: dict[Tile, float], sequence: GateSequence) -> float:
        total = 0.0
        for tile, share in tiles.items():
            simulator = self._simulator(tile)
            own = replace(sequence, splitting=tile.splitting)
            work = simulator.work(own)
            if work * len(tiles) > effort.MOST_LOCAL_WORK:
                raise OverBudgetError
            self.budget.spend(work)
            # A missing neighbour lowers the frequencies, whose power the error follows.
            total += (
                share * simulator.error(own) / tile.coverage ** (effective_order(sequence) / 2 + 1)
            )
        return margins.DRIVEN.factor * total

    def _probe(self, sequence: GateSequence) -> float:
        return self._sum(self._sketch, sequence)

    def _accuracy(self, sequence: GateSequence) -> Accuracy:
        method = (
            "spectral norm from the time-ordered exponential, summed over neighbourhoods of "
            f"{effort.DRIVEN_NEIGHBOURHOODS[1]} qubits with the same drive and steps"
            f"{self._state_remark}; includes a safety factor of {margins.DRIVEN.factor:.2g}"
        )
        return estimated(self._sum(self._full, sequence), margins.DRIVEN.spread, method)
