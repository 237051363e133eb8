"""Gates for a fault-tolerant computer: T and Toffoli counts, and the ancillas that lower them."""

from pf_synth.fault_tolerant.counts import FaultTolerantCounts, count_gates, synthesized
from pf_synth.fault_tolerant.lowering import Lowering, SynthesisLowering
from pf_synth.fault_tolerant.synthesis_models import SYNTHESES, SynthesisModel

__all__ = [
    "SYNTHESES",
    "FaultTolerantCounts",
    "Lowering",
    "SynthesisLowering",
    "SynthesisModel",
    "count_gates",
    "synthesized",
]
