"""QCSchema documents: Qiskit Nature's, with integrals, and others, with only a molecule.

A Hartree-Fock energy beside integrals must be reproduced. Without integrals the orbitals are
computed anew, which needs the extra `chemistry`.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian, from_integrals
from pf_synth.hamiltonians.base import with_remarks
from pf_synth.hamiltonians.cleaning import as_numbers
from pf_synth.hamiltonians.fermionic import hartree_fock_energy
from pf_synth.hamiltonians.foreign.stated_energy import FITTING_ERROR, SAME_ENERGY
from pf_synth.hamiltonians.integrals import unpack
from pf_synth.hamiltonians.limits import check_orbitals
from pf_synth.hamiltonians.tensors import SPIN_PAIRS, rotated
from pf_synth.readers.chemistry.geometry import Geometry
from pf_synth.readers.request import Request
from pf_synth.readers.stored import Stored
from pf_synth.support.errors import InputError

_NEEDED = re.compile(
    r"schema_name|model/method|properties/(calcinfo_n(alpha|beta)|\w+_energy)"
    r"|wavefunction/(h_core_[ab]|scf_(overlap|eri(_mo_[ab]{2})?|(fock(_mo)?|orbitals|occupations)_[ab]))"
)
_HARTREE_FOCK = re.compile(r"(r|ro|u)?hf|scf", re.IGNORECASE)

Fields = dict[str, Any]


def recognises(document: Any) -> bool:
    """Say whether a JSON document names itself as QCSchema."""
    name = document.get("schema_name") if isinstance(document, dict) else None
    return isinstance(name, str) and bool(re.match("qc_?schema", name, re.IGNORECASE))


def document_of(arrays: Mapping[str, Stored]) -> Fields:
    """Return what Qiskit Nature's HDF5 form says of the integrals, as its JSON would."""
    document: Fields = {}
    for path in filter(_NEEDED.fullmatch, arrays):
        group, _, name = path.rpartition("/")
        array = arrays[path]
        value = array.text() if array.dtype.kind in "OS" else array.numbers()
        (document.setdefault(group, {}) if group else document)[name] = value
    return document


def read(documents: list[Fields], request: Request) -> FermionicHamiltonian | Geometry:
    """Return the Hamiltonian of the requested document's integrals, or else its geometry."""
    document = documents[request.choose([f"document {i}" for i in range(len(documents))])]
    arrays = _part(document, "wavefunction")
    if "scf_eri_mo_aa" not in arrays and "scf_eri" not in arrays:
        return _geometry(document)
    request.warn_of_unused_order()
    properties = _part(document, "properties")
    in_orbitals = "scf_eri_mo_aa" in arrays and "scf_fock_mo_a" in arrays
    one_body, two_body = _over_orbitals(arrays) if in_orbitals else _transformed(arrays)
    alpha, beta = (_whole(properties, f"calcinfo_n{spin}") for spin in ("alpha", "beta"))
    if alpha is None or beta is None:
        raise _missing("calcinfo_nalpha or calcinfo_nbeta")
    hamiltonian = from_integrals(
        one_body,
        two_body,
        constant=_array(properties, "nuclear_repulsion_energy", 1).sum(),
        electrons=(max(alpha, 0), max(beta, 0)),
        notation="chemist",
    )
    hamiltonian = replace(hamiltonian, filling_order=_filling_order(arrays, one_body.shape[-1]))
    return _checked(hamiltonian, document, uses_fock=in_orbitals or "h_core_a" not in arrays)


def _part(fields: Fields, name: str) -> Fields:
    """Return an inner object, without the fields that are null."""
    part = fields.get(name)
    return {k: v for k, v in part.items() if v is not None} if isinstance(part, dict) else {}


def _model(document: Fields) -> Fields:
    """Return the method and basis, which version 2 of the schema holds further in."""
    holders = (document, _part(document, "input_data"))
    places = (*holders, *(_part(holder, "specification") for holder in holders))
    return next(filter(None, (_part(place, "model") for place in places)), {})


def _missing(name: str) -> InputError:
    return InputError(f"this QCSchema document has no {name}; write it again with that field")


def _array(fields: Fields, name: str, size: int | None = None) -> np.ndarray:
    if fields.get(name) is None:
        raise _missing(name)
    array = as_numbers(name, fields[name]).ravel()
    if np.iscomplexobj(array) or not array.size or size not in (None, array.size):
        raise InputError(f"{name} must hold {size or 'some'} real numbers, and has {array.size}")
    return array


def _whole(fields: Fields, name: str) -> int | None:
    if fields.get(name) is None:
        return None
    [value] = _array(fields, name, 1)
    if value != round(value):
        raise InputError(f"{name} must be a whole number, not {value}")
    return int(value)


def _matrices(arrays: Fields, name: str) -> np.ndarray:
    """Return a square matrix for each spin."""
    size = math.isqrt(len(_array(arrays, f"{name}_a")))
    check_orbitals(size)
    return _by_spin(arrays, name, size * size).reshape(2, size, size)


def _by_spin(arrays: Fields, name: str, size: int | None) -> np.ndarray:
    alpha = _array(arrays, f"{name}_a", size)
    beta = _array(arrays, f"{name}_b", len(alpha)) if f"{name}_b" in arrays else alpha
    return np.array([alpha, beta])


def _repulsion(arrays: Fields, name: str, size: int) -> np.ndarray:
    """Return (pq|rs), which is stored flat with none, four or eight of its symmetries folded."""
    flat, pairs = _array(arrays, name), math.comb(size + 1, 2)
    sides = {size**4: size**2, pairs**2: pairs}
    if len(flat) not in (*sides, math.comb(pairs + 1, 2)):
        raise InputError(f"{name} has {len(flat):,} numbers, which does not fit {size} orbitals")
    return unpack(flat.reshape(sides[len(flat)], -1) if len(flat) in sides else flat, size)


def _over_orbitals(arrays: Fields) -> tuple[np.ndarray, Any]:
    one_body = _matrices(arrays, "scf_fock_mo")
    size = one_body.shape[-1]
    alpha = _repulsion(arrays, "scf_eri_mo_aa", size)
    has_beta = any(f"scf_eri_mo_{spins}" in arrays for spins in ("ab", "ba", "bb"))
    if not has_beta and np.array_equal(*one_body):
        return one_body, alpha
    if "scf_fock_mo_b" not in arrays:
        raise _missing("scf_fock_mo_b")
    if "scf_eri_mo_ab" in arrays:
        mixed = _repulsion(arrays, "scf_eri_mo_ab", size)
    else:
        mixed = _repulsion(arrays, "scf_eri_mo_ba", size).transpose(2, 3, 0, 1)
    return one_body, [alpha, mixed, _repulsion(arrays, "scf_eri_mo_bb", size)]


def _transformed(arrays: Fields) -> tuple[np.ndarray, Any]:
    """Return the integrals over molecular orbitals, from those over the basis."""
    core = _matrices(arrays, "h_core" if "h_core_a" in arrays else "scf_fock")
    size = core.shape[-1]
    flat = _by_spin(arrays, "scf_orbitals", None)
    if flat.shape[1] % size or flat.shape[1] > size**2:
        raise InputError(f"scf_orbitals_a does not fit a basis of {size} functions")
    # The schema says column-major, but Qiskit Nature and Psi4 write rows.
    orbitals = flat.reshape(2, size, -1)
    if "scf_overlap" in arrays:
        overlap = _array(arrays, "scf_overlap", size**2).reshape(size, size)
        for orbitals in (flat.reshape(2, size, -1), flat.reshape(2, -1, size).mT):
            if np.allclose(orbitals.mT @ overlap @ orbitals, np.eye(orbitals.shape[-1]), atol=1e-6):
                break
        else:
            raise InputError("its orbitals are not orthonormal under scf_overlap; write it again")
    repulsion = _repulsion(arrays, "scf_eri", size)
    is_restricted = np.array_equal(*orbitals)
    blocks = [
        rotated(repulsion, *orbitals[[s, s, t, t]])
        for s, t in SPIN_PAIRS[: 1 if is_restricted else 3]
    ]
    return orbitals.mT @ core @ orbitals, blocks[0] if is_restricted else blocks


def _filling_order(arrays: Fields, size: int) -> np.ndarray | None:
    if "scf_occupations_a" not in arrays:
        return None
    fullest_first = np.argsort(-_by_spin(arrays, "scf_occupations", size), kind="stable")
    return np.argsort(fullest_first).T.ravel()


def _checked(
    hamiltonian: FermionicHamiltonian, document: Fields, *, uses_fock: bool
) -> FermionicHamiltonian:
    """Refuse a true Fock matrix in the field where Qiskit Nature keeps the core Hamiltonian."""
    properties = _part(document, "properties")
    names = [name for name in ("scf_total_energy", "return_energy") if name in properties]
    if names and _HARTREE_FOCK.fullmatch(str(_model(document).get("method"))):
        energy = hartree_fock_energy(hamiltonian)
        [stated] = _array(properties, names[0], 1)
        remark = f"Its Hartree-Fock energy is {stated:.8f}, but its integrals give {energy:.8f}"
        if abs(energy - stated) > FITTING_ERROR:
            raise InputError(
                f"i{remark[1:]}; the one-electron integrals must be the core Hamiltonian, not the "
                "Fock matrix, and all arrays must be of one calculation"
            )
        if abs(energy - stated) <= SAME_ENERGY:
            return hamiltonian
    elif uses_fock and document["schema_name"] != "qcschema":
        raise InputError(
            "its fock field could be the Fock matrix or, as in Qiskit Nature, the core "
            "Hamiltonian; give h_core_a with scf_eri, or a Hartree-Fock energy to check it by"
        )
    else:
        remark = "The file has no Hartree-Fock energy by which to check its integrals"
    return with_remarks(hamiltonian, f"{remark}.")


def _geometry(document: Fields) -> Geometry:
    molecule = _part(document, "molecule") or document
    symbols = molecule.get("symbols")
    if not isinstance(symbols, list) or not symbols:
        raise _missing("two-electron integrals and no molecule with symbols")
    if molecule.get("real") not in (None, [True] * len(symbols)):
        raise InputError("its molecule has ghost atoms; pass a PySCF calculation in Python")
    multiplicity, basis = _whole(molecule, "molecular_multiplicity"), _model(document).get("basis")
    if multiplicity is not None and multiplicity < 1:
        raise InputError(f"molecular_multiplicity is at least 1, not {multiplicity}")
    return Geometry(
        [symbol if isinstance(symbol, str) else "" for symbol in symbols],
        _array(molecule, "geometry", 3 * len(symbols)).reshape(-1, 3),
        basis=basis if basis and isinstance(basis, str) else None,
        functions=_whole(_part(document, "properties"), "calcinfo_nbasis"),
        charge=_whole(molecule, "molecular_charge"),
        spin=multiplicity and multiplicity - 1,
        remarks=(
            "The file has no two-electron integrals. Its molecule was read, in bohr, and not its "
            "method, keywords or orbitals.",
        ),
    )
