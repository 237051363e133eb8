"""Reading Hamiltonians from files, whose formats are recognised by content."""

from pf_synth.readers.loading import load

__all__ = ["load"]
