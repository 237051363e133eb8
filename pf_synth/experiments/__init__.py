"""From a question about dynamics to the circuits that a device runs, and back to the answer."""

from pf_synth.experiments.arguments import experiment
from pf_synth.experiments.result import Experiment

__all__ = ["Experiment", "experiment"]
