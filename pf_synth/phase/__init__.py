"""Phase estimation: its plan, its cost, its circuit and the meaning of its outcomes."""

from pf_synth.phase.estimation import PhaseEstimation
from pf_synth.phase.gap import EnergyGap
from pf_synth.phase.gap_planner import energy_gap
from pf_synth.phase.planner import phase_estimation
from pf_synth.phase.preparing import prepare_state

__all__ = ["EnergyGap", "PhaseEstimation", "energy_gap", "phase_estimation", "prepare_state"]
