"""The two ways into Qiskit: a `ProductFormula`, and a high-level-synthesis plugin."""

from pf_synth.plugin.high_level import SynthesisPlugin
from pf_synth.plugin.trotter import OptimizedTrotter

__all__ = ["OptimizedTrotter", "SynthesisPlugin"]
