"""Gates as they will really run: fused in pairs, trimmed, routed, and in a device's own gate."""

from pf_synth.hardware.bricks import Brick, Part
from pf_synth.hardware.device import Device
from pf_synth.hardware.trimming import Ends

__all__ = ["Brick", "Device", "Ends", "Part"]
