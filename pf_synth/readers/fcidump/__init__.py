"""FCIDUMP files: a Fortran namelist, then lines `value i j k l` of chemists' integrals."""

from pf_synth.readers.fcidump.header import recognises
from pf_synth.readers.fcidump.reader import read

__all__ = ["read", "recognises"]
