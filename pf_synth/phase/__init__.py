"""Phase estimation: its plan, its cost, its circuit and the meaning of its outcomes."""

from pf_synth.phase.estimation import PhaseEstimation
from pf_synth.phase.planner import phase_estimation

__all__ = ["PhaseEstimation", "phase_estimation"]
