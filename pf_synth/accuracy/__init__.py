"""Knowing errors: what is asked (a metric), and the methods that answer (`methods.METHODS`)."""

from pf_synth.accuracy.estimator import ErrorEstimator
from pf_synth.accuracy.methods import Stage, estimators
from pf_synth.accuracy.metrics import EnergyMetric, GapMetric, Metric, NormMetric
from pf_synth.support.moved import forwarding

__all__ = [
    "EnergyMetric",
    "ErrorEstimator",
    "GapMetric",
    "Metric",
    "NormMetric",
    "Stage",
    "estimators",
]
__getattr__ = forwarding(__name__, "pf_synth.evolution", "error_bound")
