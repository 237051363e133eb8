"""Which gauges a metric gets. Each is made only when the search comes to it."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import suppress

from pf_synth.accuracy.bounds import bound_gauge
from pf_synth.accuracy.driven_gauge import DrivenGauge
from pf_synth.accuracy.estimated import EstimatedGauge
from pf_synth.accuracy.estimates.clusters import ClusterSampler
from pf_synth.accuracy.estimates.local_observables import LocalSampler
from pf_synth.accuracy.estimates.molecules import ActiveSpaceSampler
from pf_synth.accuracy.estimates.patches import PatchSampler
from pf_synth.accuracy.gauges import Gauge, MeasuredGauge
from pf_synth.accuracy.local_gauge import LocalGauge
from pf_synth.accuracy.metrics import Metric
from pf_synth.accuracy.molecular_gauge import molecular_gauges
from pf_synth.accuracy.observable_metric import NormBoundGauge, ObservableMetric
from pf_synth.accuracy.projector_bound import projector_bound
from pf_synth.accuracy.work import WorkBudget
from pf_synth.splittings import Splitting
from pf_synth.splittings.splitting import NotApplicableError
from pf_synth.support.errors import LimitError

_log = logging.getLogger(__name__)

_SAMPLERS = (ActiveSpaceSampler, PatchSampler, ClusterSampler)


def measured_gauges(
    metric: Metric, splittings: Iterable[Splitting], budget: WorkBudget
) -> Iterator[Gauge]:
    """Yield a gauge for each splitting that can be simulated."""
    for splitting in (own for own in splittings if not own.tail):
        meter, before = None, metric.system.tabulated
        with suppress(LimitError):
            meter = metric.meter(splitting)
        budget.spend(metric.system.tabulated - before)
        if meter:
            yield MeasuredGauge(metric, splitting, budget, meter)


def estimated_gauges(
    metric: Metric, splittings: Iterable[Splitting], budget: WorkBudget
) -> Iterator[Gauge]:
    """Yield a gauge for each splitting that has an estimate, or else a bound."""
    splittings = list(splittings)
    if whole := molecular_gauges(metric, splittings, budget):
        yield from whole
        return
    for splitting in (own for own in splittings if not own.tail and not own.energy_shift):
        _log.info("Taking small samples of the splitting %s", splitting.name)
        yield from filter(None, [_beyond_simulation(metric, splitting, budget)])


def gauges_by_states(
    metric: Metric, splittings: Iterable[Splitting], budget: WorkBudget
) -> Iterator[Gauge]:
    """Yield gauges for observables whose neighbourhoods are too dense, or too dear to simulate."""
    if isinstance(metric, ObservableMetric):
        for gauge in estimated_gauges(metric.of_states, splittings, budget):
            yield NormBoundGauge(metric, gauge)


# A search takes the first that it can afford.
GAUGE_SOURCES = (measured_gauges, estimated_gauges, gauges_by_states)


def _beyond_simulation(metric: Metric, splitting: Splitting, budget: WorkBudget) -> Gauge | None:
    if isinstance(metric, ObservableMetric):
        with suppress(NotApplicableError):
            return LocalGauge(metric, splitting, budget, LocalSampler(metric, splitting, budget))
        return None
    if splitting.drive:
        return DrivenGauge(metric, splitting, budget)
    gauges = (
        make(metric, splitting, budget) for make in (projector_bound, _estimated, bound_gauge)
    )
    return next(filter(None, gauges), None)


def _estimated(metric: Metric, splitting: Splitting, budget: WorkBudget) -> Gauge | None:
    termwise = splitting.termwise
    for sampler in _SAMPLERS:
        with suppress(NotApplicableError):
            return EstimatedGauge(metric, splitting, budget, sampler(metric, termwise, budget))
    return None
