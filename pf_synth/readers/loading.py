"""Opening a file and handing it to the reader of its format.

A file may be compressed with gzip, bzip2, xz or zip. Byte-order marks, UTF-16, any line ends and a
typographic minus change nothing. A format that is known but not read, such as Molden, Gaussian,
ORCA, TREXIO, CIF or QASM, is named, with what to do instead.
"""

import os
from typing import Any

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.conventions import Conventions
from pf_synth.hamiltonians.limits import MAX_QUBITS
from pf_synth.readers import (
    fcidump,
    hdf5,
    json_document,
    json_terms,
    npz,
    other_formats,
    text_terms,
)
from pf_synth.readers.chemistry import broombridge, xyz
from pf_synth.readers.chemistry.geometry import Geometry, solve
from pf_synth.readers.request import QUBIT_ORDERS, Request
from pf_synth.readers.source import decode, open_unpacked, read_limited
from pf_synth.support.checks import integer, one_of
from pf_synth.support.errors import InputError


def load(
    path: str | os.PathLike[str],
    *,
    key: str | int | None = None,
    qubit_order: str | None = None,
    electrons: int | tuple[int, int] | None = None,
    encoding: str | None = None,
    spins: str | None = None,
    basis: str | None = None,
    charge: int | None = None,
    spin: int | None = None,
) -> Hamiltonian:
    """Read a Hamiltonian from a file, whose format is recognised by its content.

    The formats are Pauli or fermionic sums as text, CSV or JSON; HamLib's and OpenFermion's HDF5;
    integrals as FCIDUMP, QCSchema, Broombridge, HDF5 or .npz; PySCF's checkpoints; and xyz
    geometries. Any of them may be compressed. The result's `notes` say what was assumed.

    Nothing in a file is evaluated or unpickled. Repeated terms add up, and only rounding noise is
    discarded. A geometry gets the orbitals of a restricted Hartree-Fock calculation in PySCF.

    Args:
        path: The file.
        key: Which operator to read if the file holds several: a name, or an index from 0.
        qubit_order: How dense labels such as "XIZ" count their qubits: "right-to-left", as Qiskit
            does, or "left-to-right". The default is Qiskit's, unless the format has its own.
            For a file without dense labels it has no effect, and warns.
        electrons: The number of electrons, or (alpha, beta). It replaces the file's own.
        encoding: "jordan-wigner" (the default), "bravyi-kitaev" or "parity". For a Pauli sum, this
            says how its terms were made and does not change them. "parity-reduced" lacks the two
            qubits that the electrons fix and "parity-full" has them; "parity" finds which.
        spins: "interleaved" or "blocked": where the two spins lie on the qubits.
        basis: For a geometry, the name of the basis set for Hartree-Fock, such as "sto-3g".
        charge: For a geometry, the total charge. The default is the file's, or 0.
        spin: For a geometry, the number of unpaired electrons, 2S. The default is the file's, or
            the lowest.

    Returns:
        The file's operator.

    Raises:
        InputError: If the file cannot be read, is ambiguous or is not Hermitian, or if the operator
            does not conserve `electrons`, or if `basis`, `charge` or `spin` does not fit the file.
        ImportError: If the format needs an extra that is not installed.
        LimitError: If it is past a limit.
        TypeError: If an argument has the wrong type.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name, not a {type(path).__name__}")
    if key is not None and not isinstance(key, str):
        key = integer("key", key, minimum=0)
    if qubit_order is not None:
        one_of("qubit_order", qubit_order, QUBIT_ORDERS)
    conventions = Conventions.checked(electrons, encoding, spins)
    request = Request(key, qubit_order, conventions, _calculation(basis, charge, spin))
    try:
        return conventions.apply(_hamiltonian(_read(path, request), request))
    except InputError as error:
        raise type(error)(f"{os.fspath(path)}: {error}") from error.__cause__


def _calculation(basis: Any, charge: Any, spin: Any) -> dict[str, Any]:
    if basis is not None and not isinstance(basis, str):
        raise TypeError(f"basis must be a name, not a {type(basis).__name__}")
    given = {
        "basis": basis,
        "charge": None if charge is None else integer("charge", charge, minimum=-MAX_QUBITS),
        "spin": None if spin is None else integer("spin", spin, minimum=0),
    }
    return {name: value for name, value in given.items() if value is not None}


def _hamiltonian(found: Hamiltonian | Geometry, request: Request) -> Hamiltonian:
    if isinstance(found, Geometry):
        return solve(found, request)
    if request.calculation:
        names = ", ".join(f"{name}= (--{name})" for name in request.calculation)
        raise InputError(
            f"it is not a bare geometry, so {names} cannot apply; choose the electrons with "
            "electrons= (--electrons), and the layout of their spins with spins= (--spins)"
        )
    return found


def _read(path: str | os.PathLike[str], request: Request) -> Hamiltonian | Geometry:
    with open_unpacked(path) as stream:
        if hdf5.recognises(stream):
            return hdf5.read(stream, request)
        if npz.recognises(stream):
            return npz.read(stream, request)
        other_formats.refuse_known_binary(stream.read(other_formats.PREFIX_LENGTH))
        stream.seek(0)
        text = decode(read_limited(stream))
    try:
        return _read_text(text, request)
    except InputError:
        # Only now, since a readable file may mention another format in a comment.
        # Numbered atoms, in particular, look like a cube file's.
        if not xyz.recognises(text):
            other_formats.refuse_known_text(text)
        raise


def _read_text(text: str, request: Request) -> Hamiltonian | Geometry:
    if broombridge.recognises(text):
        return broombridge.read(text, request)
    if json_document.recognises(text):
        return json_terms.read(text, request)
    if xyz.recognises(text):
        return xyz.read(text, request)
    request.choose(["the only operator"])
    if fcidump.recognises(text):
        request.warn_of_unused_order()
        return fcidump.read(text)
    return text_terms.parse(text).build(request)
