"""The norm's estimate where terms depend on time: neighbourhoods with the same drive, summed."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

from pf_synth.accuracy import effort, margins
from pf_synth.accuracy.estimates.neighbourhoods import Neighbourhoods, SplittingCutter
from pf_synth.accuracy.estimates.samples import effective_order
from pf_synth.accuracy.gauges import STATE_NOT_USED, Gauge
from pf_synth.accuracy.metrics import Metric
from pf_synth.accuracy.work import OverBudgetError, WorkBudget
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.simulation.meter import NormMeter
from pf_synth.simulation.system import System
from pf_synth.splittings import Splitting

Tile = tuple[System, Splitting, float]  # with the share of its qubits' couplings that it holds


class DrivenGauge(Gauge):
    """Each qubit counts for its share of the error in a neighbourhood that is centred near it."""

    def __init__(self, metric: Metric, splitting: Splitting, budget: WorkBudget) -> None:
        super().__init__(metric, splitting, budget)
        if Neighbourhoods not in metric.shared:
            metric.shared[Neighbourhoods] = Neighbourhoods(metric.system, None)
        self._near = metric.shared[Neighbourhoods]
        self._cutter = SplittingCutter(splitting, self._near)
        self._meters: dict[Splitting, NormMeter] = {}

    def work(self, sequence: GateSequence) -> tuple[float, float]:
        sketch, full = (
            sum(self._meter(tile).work(replace(sequence, splitting=tile[1])) for tile in tiles)
            for tiles in (self._sketch, self._full)
        )
        return sketch, full

    @cached_property
    def _full(self) -> dict[Tile, float]:
        return self._tiles(effort.DRIVEN_NEIGHBOURHOODS[1])

    @cached_property
    def _sketch(self) -> dict[Tile, float]:
        tiles = list(self._tiles(effort.DRIVEN_NEIGHBOURHOODS[0]).items())
        some = dict(tiles[:: -(-len(tiles) // effort.SKETCH_PATCHES)])
        scale = sum(share for _, share in tiles) / sum(some.values())
        return {tile: scale * share for tile, share in some.items()}

    def _tiles(self, size: int) -> dict[Tile, float]:
        """Return how many times each distinct neighbourhood's error counts, the busiest first."""
        near, shares = self._near, defaultdict[Tile, float](float)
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
            if (boost := round(1 / near.pace(core, own.qubits), 1)) > 1:
                own = near.around(centre, size, boost)
            tile = own.system, self._cutter.cut(own), round(min(boost * coverage, 1.0), 9)
            shares[tile] += len(served) / len(own.qubits)
        return dict(shares)

    def _meter(self, tile: Tile) -> NormMeter:
        system, splitting, _ = tile
        if splitting not in self._meters:
            self._meters[splitting] = NormMeter(system, system.sectors(splitting))
        return self._meters[splitting]

    def _sum(self, tiles: dict[Tile, float], sequence: GateSequence) -> float:
        total = 0.0
        for tile, share in tiles.items():
            meter, own = self._meter(tile), replace(sequence, splitting=tile[1])
            if (work := meter.work(own)) * len(tiles) > effort.MOST_LOCAL_WORK:
                raise OverBudgetError
            self.budget.spend(work)
            # A missing neighbour lowers the frequencies, whose power the error follows.
            total += share * meter.error(own) / tile[2] ** (effective_order(sequence) / 2 + 1)
        return margins.DRIVEN.factor * total

    def _probe(self, sequence: GateSequence) -> float:
        return self._sum(self._sketch, sequence)

    def _accuracy(self, sequence: GateSequence) -> Accuracy:
        error, (low, high) = self._sum(self._full, sequence), margins.DRIVEN.spread
        method = (
            "spectral norm from the time-ordered exponential, summed over neighbourhoods of "
            f"{effort.DRIVEN_NEIGHBOURHOODS[1]} qubits with the same drive and steps"
            f"{STATE_NOT_USED * self.metric.has_state}; includes a safety factor of "
            f"{margins.DRIVEN.factor:.2g}"
        )
        return Accuracy(error, "estimated", method, (low * error, high * error))
