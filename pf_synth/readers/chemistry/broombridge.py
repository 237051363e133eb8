"""Microsoft's Broombridge, versions 0.1 to 0.3: sparse integrals in YAML.

It needs the extra `yaml`, and `key` chooses a problem. Values are in hartree or eV. The constant is
`coulomb_repulsion` plus `energy_offset`, and `scf_energy_offset` is never added. A gap between
`scf_energy` and the determinant's energy is noted above 1e-6 hartree and warns above 1e-2, as it
does for downfolded integrals.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.constants import physical_constants

from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.hamiltonians.base import with_remarks
from pf_synth.hamiltonians.cleaning import Cleaner
from pf_synth.hamiltonians.foreign.stated_energy import SAME_ENERGY, with_energy_checked
from pf_synth.hamiltonians.integrals import from_spin_blocks
from pf_synth.hamiltonians.limits import check_orbitals
from pf_synth.hamiltonians.tensors import SPIN_PAIRS
from pf_synth.readers import yaml_document
from pf_synth.readers.fcidump.entries import Entries
from pf_synth.readers.fcidump.symmetry import HERMITIAN, TOLERANCE, Filler, Symmetries, symmetries
from pf_synth.readers.request import Request
from pf_synth.readers.term_list import located
from pf_synth.readers.yaml_document import Row
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError
from pf_synth.support.extras import require

_VERSIONS = (0.1, 0.2, 0.3)
_PROBLEMS = ("integral_sets", "problem_description")
_PARTS = {"one_electron_integrals": 2, "two_electron_integrals": 4}
_HARTREES = {"hartree": 1.0, "ev": 1 / physical_constants["Hartree energy in eV"][0]}
_PERMUTATIONS: dict[str, Symmetries] = {
    "eightfold": symmetries(real_orbitals=True, same_spin=True),
    "fourfold": symmetries(real_orbitals=False, same_spin=True),
    "trivial": [((0, 1, 2, 3), False)],
}


def recognises(text: str) -> bool:
    """Say whether `text` has Broombridge's keys."""
    names = ("|".join(_PROBLEMS), "coulomb_repulsion|one_electron_integrals")
    return all(re.search(rf"(?:{name})[\"']? *:", text) for name in names)


def read(text: str, request: Request) -> FermionicHamiltonian:
    """Return the Hamiltonian of the requested problem."""
    require("yaml", "yaml", "a Broombridge file")
    problems = [
        problem for document in yaml_document.parse(text) for problem in _problems(document)
    ]
    problem = problems[request.choose([_name(problem) for problem in problems])]
    request.warn_of_unused_order()
    parts = _field(problem, "hamiltonian", dict)
    if others := [name for name in parts if name not in _PARTS]:
        raise InputError(
            f"its hamiltonian has a {others[0]!r:.60}, which cannot be read; write it with "
            f"{' and '.join(_PARTS)} alone"
        )
    one, two = (_entries(parts, name, rank) for name, rank in _PARTS.items())
    filler = Filler(_orbitals(problem, one, two))
    one_body = filler.fill(one, HERMITIAN)
    two_body = filler.fill(two, _symmetries(parts["two_electron_integrals"]))
    for remark in filler.remarks.values():
        raise InputError(f"an integral is listed twice, with two values. {remark} Keep one")
    repulsion, offset = (_energy(problem, name) for name in ("coulomb_repulsion", "energy_offset"))
    hamiltonian = from_spin_blocks(
        repulsion + offset,
        [one_body] * 2,
        dict.fromkeys(SPIN_PAIRS, two_body),
        cleaner=Cleaner(tolerance=2 * TOLERANCE),
    )
    remarks = [
        f"Energies are in hartree. The constant is coulomb_repulsion, {repulsion:.10g}, plus "
        f"energy_offset, {offset:.10g}.",
        *filler.averaging_remarks(),
    ]
    electrons = _count(problem, "n_electrons")
    if electrons is None:
        remarks.append("The file has no n_electrons; give them with electrons (--electrons).")
    if request.conventions.electrons not in (None, electrons):
        electrons = None
    # Writers repeat energy_offset here, so adding it would count a frozen core twice.
    repeated = _stated(problem, "scf_energy_offset")
    if repeated and abs(repeated - offset) > SAME_ENERGY:
        doubt = f"scf_energy_offset, {repeated:.10g}, differs from energy_offset and was not added"
        warn(f"the file's {doubt}; if it is a frozen core's energy, make it the energy_offset")
        remarks.append(f"The {doubt}.")
    hamiltonian = replace(
        hamiltonian, electrons=electrons, remarks=(*remarks, *hamiltonian.remarks)
    )
    return _checked(hamiltonian, problem, request)


def _checked(
    hamiltonian: FermionicHamiltonian, problem: dict[str, Any], request: Request
) -> FermionicHamiltonian:
    """Compare the integrals with scf_energy, which is a total energy."""
    stated = _stated(problem, "scf_energy")
    if not stated:
        return hamiltonian
    if hamiltonian.electrons is None:
        remark = "The scf_energy was not checked, for want of the file's own electrons."
        return with_remarks(hamiltonian, remark)
    causes = (
        "that is expected of downfolded integrals. Otherwise check the file's units and offsets, "
        "or give an open shell's alpha and beta with electrons= (--electrons)"
    )
    with_spin = replace(request.conventions, encoding=None, spins=None).apply(hamiltonian)
    return with_energy_checked(with_spin, "scf_energy", stated, causes)


def _stated(problem: dict[str, Any], name: str) -> float:
    """Return an energy that may be absent. Writers put 0 for one that they do not know."""
    return _energy(problem, name) if problem.get(name) not in (None, "", "null", "~", {}) else 0.0


def _field(fields: Any, name: str, kind: type) -> Any:
    value = fields.get(name) if isinstance(fields, dict) else None
    if not isinstance(value, kind):
        raise InputError(f"{name} is missing, or is not what the Broombridge schema prescribes")
    return value


def _problems(document: Any) -> list[dict[str, Any]]:
    if _field(_field(document, "format", dict), "version", float) not in _VERSIONS:
        raise InputError(f"Broombridge {document['format']['version']} is not one of {_VERSIONS}")
    problems = [p for name in _PROBLEMS if name in document for p in _field(document, name, list)]
    if not problems or not all(isinstance(problem, dict) for problem in problems):
        raise InputError(f"it lists no problems under {' or '.join(_PROBLEMS)}")
    return problems


def _name(problem: dict[str, Any]) -> str:
    match problem:
        case {"metadata": {"molecule_name": str(name)}}:
            return name
    return "unnamed"


def _count(problem: dict[str, Any], name: str) -> int | None:
    if name not in problem:
        return None
    value = _field(problem, name, float)
    if value < 0 or not value.is_integer():
        raise InputError(f"{name} must be a whole number, not {value}")
    return int(value) or None  # Some writers put 0 for what they do not know.


def _unit(quantity: dict[str, Any]) -> float:
    units = _field(quantity, "units", str).lower()
    if units not in _HARTREES:
        raise InputError(f"the units must be hartree or ev, not {units!r:.40}")
    return _HARTREES[units]


def _energy(problem: dict[str, Any], name: str) -> float:
    quantity = _field(problem, name, dict)
    with located(name):
        return _field(quantity, "value", float) * _unit(quantity)


def _entries(parts: dict[str, Any], name: str, rank: int) -> Entries:
    """Return the listed integrals in hartree, with orbitals from 0."""
    quantity = _field(parts, name, dict)
    with located(name):
        if _field(quantity, "format", str).lower() != "sparse":
            raise InputError("only the sparse format is defined")
        items, unit = _field(quantity, "values", Row), _unit(quantity)
    rows, lines = [], []
    for item in items:
        key = item.get("key") if isinstance(item, dict) else item
        lines.append(key.line if isinstance(key, Row) else items.line)
        row = [*key, item.get("value")] if isinstance(key, Row) and key is not item else key
        if not isinstance(row, list) or [type(part) for part in row] != [float] * (rank + 1):
            raise InputError(f"line {lines[-1]}: an integral is {rank} indices and a finite value")
        rows.append(row)
    table = np.reshape(rows, (-1, rank + 1))
    entries = Entries(table[:, -1] * unit, table[:, :-1] - 1, np.array(lines))
    entries.check_values()
    is_index = np.clip(entries.indices, 0, 2**31).round() == entries.indices
    entries.refuse(np.any(~is_index, axis=1), "orbitals are whole numbers, counted from 1")
    return entries.with_indices(entries.indices.astype(int))


def _orbitals(problem: dict[str, Any], *parts: Entries) -> int:
    orbitals = _count(problem, "n_orbitals")
    if "n_orbitals" not in problem:
        warn("the file has no n_orbitals, which usually follows the integrals; is it cut short?")
    orbitals = orbitals or 1 + max(int(part.indices.max(initial=0)) for part in parts)
    check_orbitals(orbitals)
    for part in parts:
        part.refuse(part.indices.max(axis=1) >= orbitals, f"n_orbitals is only {orbitals}")
    return orbitals


def _symmetries(quantity: dict[str, Any]) -> Symmetries:
    if _field(quantity, "index_convention", str).lower() != "mulliken":
        raise InputError("index_convention must be mulliken, the only one that the schema defines")
    match quantity.get("symmetry", {"permutation": "eightfold"}):
        case {"permutation": str(name), **others} if name.lower() in _PERMUTATIONS and not others:
            return _PERMUTATIONS[name.lower()]
    raise InputError(f"symmetry must be only a permutation, one of {', '.join(_PERMUTATIONS)}")
