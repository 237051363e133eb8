"""FCIDUMP files: a Fortran namelist, then lines `value i j k l` of chemists' integrals.

- A missing or impossible `NELEC` leaves the electrons unknown, and an impossible `MS2` becomes the
  lowest spin. `ST=1` is refused as not Hermitian.
- Values are real, `(re, im)` or two columns. A repeated line assigns. Orbital energies only choose
  the Hartree-Fock determinant.
- Unrestricted integrals are Molpro's five blocks, interleaved spin orbitals, beta indices above
  `NORB`, or spinors.
- Blocks of equal spins may be antisymmetrised, or half of that, if the mixed block shows which.
- The symmetry is four-fold for complex values, `SYMLZ`, `IGENERAL=1` or `TREL`, and where the
  listing shows it. Otherwise it is eight-fold. An unclear listing is refused, and `IGENERAL=1`
  settles it.
"""

from pf_synth.readers.fcidump.header import recognises
from pf_synth.readers.fcidump.reader import read

__all__ = ["read", "recognises"]
