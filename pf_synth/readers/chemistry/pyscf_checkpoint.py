"""PySCF's checkpoints: a molecule and orbitals, from which the integrals are computed again.

PySCF's own loader evaluates text from the file, so the molecule is rebuilt from its numbers.

The active space of CASSCF is taken if there is one, unless `key="scf"`. An energy that differs from
the plain molecule's warns: that is harmless after DFT or density fitting, but X2C, fields and point
charges are lost.
"""

import io
import json
import re
from collections.abc import Mapping
from contextlib import redirect_stderr
from dataclasses import replace
from typing import Any

import numpy as np

from pf_synth.hamiltonians import Hamiltonian, as_hamiltonian
from pf_synth.hamiltonians.base import origin_of, with_origin
from pf_synth.hamiltonians.level import Level
from pf_synth.readers.request import Request
from pf_synth.readers.stored import Stored
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError, LimitError
from pf_synth.support.extras import require

MAX_FUNCTIONS = 500  # Of the basis around an active space.
_MAX_MOMENTUM = 7
_SAME = 1e-6  # Of energies in hartree, and of overlaps.
_MALFORMED = (
    ArithmeticError,
    AssertionError,
    AttributeError,
    LookupError,
    RuntimeError,
    TypeError,
    ValueError,
)
_IN_PYTHON = "pass the calculation itself in Python"


def recognises(datasets: Mapping[str, Stored]) -> bool:
    """Say whether the datasets are those of a checkpoint."""
    mol = datasets.get("mol")
    return mol is not None and mol.dtype.kind in "OS" and mol.text().startswith("{")


def read(datasets: Mapping[str, Stored], request: Request) -> Hamiltonian:
    """Return the Hamiltonian in the stored orbitals: by default the active space, if any."""
    kinds = [kind for kind in ("mcscf", "scf") if f"{kind}/mo_coeff" in datasets]
    if not kinds:
        raise InputError(
            f"this PySCF checkpoint has no molecular orbitals; run it again, or {_IN_PYTHON}"
        )
    kind = kinds[0 if request.key is None else request.choose(kinds)]
    request.warn_of_unused_order()
    require("pyscf", "chemistry", "a PySCF checkpoint")

    def stored(name: str) -> Stored:
        if f"{kind}/{name}" not in datasets:
            raise InputError(f"this PySCF checkpoint has no {kind}/{name}; {_IN_PYTHON}")
        return datasets[f"{kind}/{name}"]

    text = datasets["mol"].text()
    mean_field = _mean_field(_molecule(text), stored("mo_coeff"))
    reference = stored("e_tot").numbers(1).real.sum()
    remarks = [f"The integrals were computed from the checkpoint's {kind} orbitals."]
    if kind == "scf":
        mean_field.mo_occ = stored("mo_occ").numbers(2 * MAX_FUNCTIONS).real
        hamiltonian = as_hamiltonian(mean_field)
        energy = mean_field.energy_tot()
    else:
        [orbitals], core = stored("ncas").counts(), stored("ncore").counts(2)
        electrons = stored("nelecas").counts(2) if "mcscf/nelecas" in datasets else None
        calculation = _active_space(mean_field, orbitals, core, electrons)
        hamiltonian = as_hamiltonian(calculation)
        energy = calculation.get_h1eff()[1] + stored("e_cas").numbers(1).real.sum()
        if abs(energy - reference) <= _SAME:
            # The file has neither the spin nor the root, but the energy names the level.
            origin = replace(origin_of(hamiltonian), level=Level(), energy=float(energy))
            hamiltonian = with_origin(hamiltonian, origin)
    if abs(energy - reference) > _SAME:
        doubt = (
            f"the checkpoint's energy is {reference:.8f}, and its orbitals give {energy:.8f} with "
            "the plain molecule's integrals. That is expected of DFT and density fitting; but X2C, "
            "a field or point charges are not stored, and are missing from the operator"
        )
        warn(f"{doubt}; to keep them, {_IN_PYTHON}")
        remarks.append(f"T{doubt[1:]}.")
    hamiltonian = with_origin(hamiltonian, replace(origin_of(hamiltonian), basis=_basis_name(text)))
    return replace(hamiltonian, remarks=(*remarks, *hamiltonian.remarks))


def _basis_name(text: str) -> str | None:
    """PySCF stores the name as Python would write it."""
    name = re.fullmatch(r"'([^'\\]{1,60})'", str(json.loads(text).get("basis")))
    return name[1] if name else None


def _molecule(text: str) -> Any:
    from pyscf import gto

    try:
        fields = json.loads(text)
        if fields.get("a") is not None or fields.get("_pseudo") or not fields["_basis"]:
            raise InputError(
                "the checkpoint of a periodic cell, a model or a molecule with GTH "
                f"pseudopotentials does not determine its integrals; {_IN_PYTHON}"
            )
        _check_functions(len(fields["_atom"]))
        potentials = fields.get("_ecp", {})
        # PySCF reports an atom without a basis on stderr, however quiet it is told to be.
        with redirect_stderr(io.StringIO()), np.errstate(invalid="raise", divide="raise"):
            molecule = gto.M(
                atom=[(str(label), [float(x) for x in place]) for label, place in fields["_atom"]],
                unit="bohr",
                basis={label: _shells(shells) for label, shells in fields["_basis"].items()},
                ecp={label: [int(n), _shells(shells)] for label, (n, shells) in potentials.items()},
                cart=bool(fields.get("cart")),
                charge=int(fields.get("charge", 0)),
                spin=int(fields.get("spin", 0)),
                verbose=0,
            )
    except InputError:
        raise
    except _MALFORMED as error:
        raise InputError(
            f"the molecule in this PySCF checkpoint is damaged ({error!r:.100}); save it again"
        ) from error
    _check_functions(molecule.nao_nr())
    return molecule


def _check_functions(count: int) -> None:
    if count > MAX_FUNCTIONS:
        raise LimitError(
            f"the checkpoint has {count:,} basis functions or more, and the limit is "
            f"{MAX_FUNCTIONS}; {_IN_PYTHON}"
        )


def _shells(shells: Any) -> list[Any]:
    """Return shells that are nothing but numbers, each led by its angular momentum."""

    def is_numeric(value: Any) -> bool:
        if isinstance(value, list):
            return all(map(is_numeric, value))
        return type(value) in (int, float) and bool(np.isfinite(float(value)))

    if not is_numeric(shells) or any(not -1 <= shell[0] <= _MAX_MOMENTUM for shell in shells):
        raise ValueError("a shell is not a list of numbers")
    return shells


def _mean_field(molecule: Any, stored: Stored) -> Any:
    from pyscf import scf

    orbitals, size = stored.numbers(4 * MAX_FUNCTIONS**2), molecule.nao_nr()
    if orbitals.shape[:-1] not in ((size,), (2, size)) or np.iscomplexobj(orbitals):
        raise InputError(
            "the checkpoint's orbitals are spinors, complex, or not those of its molecule; "
            "save RHF, ROHF, UHF or CASSCF orbitals, or write an FCIDUMP file"
        )
    overlaps = orbitals.swapaxes(-1, -2) @ molecule.intor("int1e_ovlp") @ orbitals
    if not np.allclose(overlaps, np.eye(orbitals.shape[-1]), rtol=0, atol=_SAME):
        raise InputError(
            "the checkpoint's orbitals are not orthonormal for its molecule, as when two "
            "calculations share the file; give each its own chkfile"
        )
    mean_field = (scf.UHF if orbitals.ndim == 3 else scf.RHF)(molecule)
    # The file does not say whether the calculation converged.
    return mean_field.set(chkfile=None, mo_coeff=orbitals, converged=True)


def _active_space(
    mean_field: Any, orbitals: int, core: list[int], electrons: list[int] | None
) -> Any:
    from pyscf import mcscf

    is_unrestricted = mean_field.mo_coeff.ndim == 3
    frozen = (core[0], core[-1])
    left = [int(total) - n for total, n in zip(mean_field.mol.nelec, frozen, strict=True)]
    active = electrons if electrons and len(electrons) == 2 else left
    fits = min(*frozen, *active) >= 0 and max(*active, 1) <= orbitals
    if not fits or sum(active) != sum(left) or max(core) + orbitals > mean_field.mo_coeff.shape[-1]:
        raise InputError("the checkpoint's active space does not fit its molecule; save it again")
    if is_unrestricted:
        return mcscf.UCASCI(mean_field, orbitals, tuple(active), ncore=frozen)
    return mcscf.CASCI(mean_field, orbitals, tuple(active), ncore=core[0])
