"""Opening a file and handing it to the reader of its format."""

import os
from types import SimpleNamespace

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.foreign import from_molecular_data
from pf_synth.hamiltonians.options import Options


def load(
    path: str | os.PathLike[str],
    *,
    key: str | int | None = None,
    qubit_order: str | None = None,
    electrons: int | tuple[int, int] | None = None,
    encoding: str | None = None,
    spins: str | None = None,
) -> Hamiltonian:
    """Read OpenFermion's MolecularData from its HDF5 file."""
    import h5py

    options = Options.checked(electrons, encoding, spins)
    names = "one_body_integrals two_body_integrals n_electrons multiplicity nuclear_repulsion"
    with h5py.File(path) as file:
        molecule = SimpleNamespace(**{name: file[name][()] for name in names.split()})
    return options.apply(from_molecular_data(molecule))
