"""The error of an evolution that is already chosen."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pf_synth.accuracy import (
    GAUGE_SOURCES,
    Gauge,
    Metric,
    OverBudgetError,
    WorkBudget,
    measured_gauges,
)
from pf_synth.accuracy.bounds import exact_accuracy
from pf_synth.circuits import Accuracy, Evolution, sequence_of
from pf_synth.circuits.evolution import check_numeric, finish_of, numeric_sequence
from pf_synth.fitting.fit_gauges import fit_gauges
from pf_synth.planning import tuning
from pf_synth.planning.task import Task
from pf_synth.splittings import Splitting
from pf_synth.support.errors import LimitError
from pf_synth.support.threads import one_blas_thread

_TRIMMED = (
    "no error can be larger; gates were dropped that this input or these observables would see, "
    "and the rest is too large to simulate"
)


def assess(evolution: Evolution, state: Any, observables: Any) -> Accuracy:
    """Return what `Evolution.assess` describes."""
    check_numeric(evolution)
    task = Task.read(evolution.hamiltonian, evolution.time, state=state, observables=observables)
    metric, sequence = task.metric, sequence_of(evolution)
    kept, needed = finish_of(evolution).ends, task.finish.ends
    whole = kept is None or (needed is not None and kept.covers(needed))
    if not sequence.time or (whole and sequence.splitting.exact):
        return exact_accuracy(metric, sequence)
    if not whole:
        sequence = numeric_sequence(evolution)
    with one_blas_thread():
        for gauge in _gauges(metric, sequence.splitting, whole):
            with suppress(OverBudgetError):
                return gauge.best_figure(sequence)
    if not whole:
        largest = 2.0 * (task.observables.norm if task.observables else 1)
        return Accuracy(largest, "bound", _TRIMMED, covers=metric.covers("all"))
    raise LimitError(
        "the error of this evolution can be neither simulated nor estimated; "
        "assess a shorter time, or another splitting"
    )


def _gauges(metric: Metric, splitting: Splitting, whole: bool) -> Iterator[Gauge]:
    if splitting.fitted_to:
        yield from fit_gauges(metric, splitting, WorkBudget(tuning.WORK))
        return
    for source in GAUGE_SOURCES if whole else [measured_gauges]:
        yield from source(metric, [splitting], WorkBudget(tuning.WORK))
