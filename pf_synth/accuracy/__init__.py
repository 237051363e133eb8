"""Knowing errors: what is asked (a metric), and who answers (a gauge)."""

from pf_synth.accuracy.bounds import error_bound
from pf_synth.accuracy.gauges import Gauge
from pf_synth.accuracy.metrics import EnergyMetric, Metric, NormMetric
from pf_synth.accuracy.sources import GAUGE_SOURCES, estimated_gauges, measured_gauges
from pf_synth.accuracy.work import OverBudgetError, WorkBudget

__all__ = [
    "GAUGE_SOURCES",
    "EnergyMetric",
    "Gauge",
    "Metric",
    "NormMetric",
    "OverBudgetError",
    "WorkBudget",
    "error_bound",
    "estimated_gauges",
    "measured_gauges",
]
