"""Integrals as named arrays, in an HDF5 file or an .npz archive.

- One-electron: `h1`, `h1e`, `hcore`, a matrix `h0`, `one_body_integrals`; or `h1_a` and `h1_b`.
- Two-electron, whole or packed: `eri`, `h2`, `h2e`, `two_body_integrals`; or `eri_aa`, `eri_ab` and
  `eri_bb`.
- The constant: `ecore`, `enuc`, `e0`, a number `h0`, `constant` or `nuclear_repulsion`.
- Electrons: `nelec`, with `ms2`, `spin` or `multiplicity`; or `nalpha` and `nbeta`.

The index order is the one with the symmetry of real orbitals. If there is none, an entry `notation`
must be `chemist`, `physicist` or `openfermion`. Names that disagree, spin orbitals and atomic
orbitals are refused. `key` chooses among HDF5 groups.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from pf_synth.hamiltonians import Hamiltonian, from_integrals
from pf_synth.hamiltonians.base import SPIN_LAYOUTS, species_of
from pf_synth.hamiltonians.integrals import NOTATIONS
from pf_synth.hamiltonians.limits import check_orbitals
from pf_synth.hamiltonians.tensors import largest
from pf_synth.readers.request import Request
from pf_synth.readers.stored import Stored
from pf_synth.support.checks import one_of
from pf_synth.support.errors import InputError
from pf_synth.support.text import abridged

_BODY = "(?:body|electron)(?:integrals|ints|tensor)?"
_ONE = rf"(?:h0|h1e?|hcore|oei|hpq|hij|int1e|one{_BODY})(?:mo)?"
_TWO = rf"(?:eris?|[hg]2e?|tei|hpqrs|hijkl|int2e|two{_BODY})(?:mo)?"
_COUNT = "(?:active)?(?:n|num)"
# Names are matched in lower case, without punctuation.
_ROLES = {
    "one-body": _ONE,
    "one-body a": rf"{_ONE}(?:a|alpha)",
    "one-body b": rf"{_ONE}(?:b|beta)",
    "two-body": _TWO,
    **{f"two-body {spins}": _TWO + spins for spins in ("aa", "ab", "bb")},
    "constant": r"e(?:nergy)?(?:0|core|nuc|const|frozen|shift|offset)|const(?:ant)?|offset"
    r"|(?:core|constant|nuclear|frozencore)energy|nuc(?:lear)?rep(?:ulsion)?(?:energy)?",
    "electrons": rf"{_COUNT}(?:elec(?:s|as|trons?)?|particles)",
    "alpha": rf"{_COUNT}(?:alpha|eleca|up)",
    "beta": rf"{_COUNT}(?:beta|elecb|down)",
    "spin": "ms2|spin",
    "multiplicity": "mult(?:iplicity)?",
    "notation": "notation",
    "overlap": "s|s1e|ovlp|overlap",
    "orbitals": "mocoeffs?",
}
_SYMMETRIC = 1e-8
_NAMES_SHOWN = 12

Roles = dict[str, Stored]


def recognises(arrays: Mapping[str, Stored]) -> bool:
    """Say whether any array is named as two-electron integrals are."""
    return bool(_groups(arrays))


def advice(arrays: Iterable[str]) -> str:
    """Return what to say of arrays among which no integrals were found."""
    return (
        "name the one-electron matrix h1, the two-electron integrals eri and the constant ecore "
        f"(found: {_listed(arrays) or 'nothing'})"
    )


def read(arrays: Mapping[str, Stored], request: Request) -> Hamiltonian:
    """Return the Hamiltonian of the requested group of arrays."""
    groups = _groups(arrays)
    group = groups[request.choose([name or "the only operator" for name in groups])]
    request.warn_of_unused_order()
    # What stands above the group, such as one constant for several sets of orbitals, holds too.
    near = [a for a in arrays.values() if _group_of(a) == group]
    above = [a for a in arrays.values() if group and not _group_of(a) and not _is_integrals(a)]
    roles = _by_role(above) | _by_role(near)
    remarks = [f"Of {len(groups)} groups, {group!r:.120} was read."] if len(groups) > 1 else []
    one_body, two_body = _integrals(roles)
    _check_orthonormal(roles, one_body.shape[-1])
    notation = _notation(roles, two_body[len(two_body) // 2], remarks)
    _check_spatial(one_body, two_body, notation)
    if "constant" not in roles:
        remarks.append("The file has no constant energy, so it was taken as 0.")
    hamiltonian = from_integrals(
        one_body,
        two_body[0] if len(two_body) == 1 else two_body,
        constant=roles["constant"].numbers(1).sum() if "constant" in roles else 0.0,
        electrons=_electrons(roles, remarks) if request.conventions.electrons is None else None,
        notation=notation,
    )
    others = (a for a in arrays.values() if _group_of(a) == group or _group_of(a) not in groups)
    if unread := _listed(a.name for a in others if a not in roles.values()):
        remarks.append(f"These arrays are not part of the operator: {unread}.")
    return replace(hamiltonian, remarks=(*remarks, *hamiltonian.remarks))


def _role_of(array: Stored) -> str | None:
    name = re.sub(r"[\W_]", "", array.name.rpartition("/")[2].lower())
    if name == "h0" and len(array.shape) < 2:
        return "constant"  # As in h0, h1, h2. OpenFermion's h0 is the matrix.
    role = next((role for role, names in _ROLES.items() if re.fullmatch(names, name)), None)
    # HamLib could name an operator H2.
    return None if role and "body" in role and not array.shape else role


def _is_integrals(array: Stored, kind: str = "body") -> bool:
    return kind in (_role_of(array) or "")


def _group_of(array: Stored) -> str:
    return array.name.rpartition("/")[0]


def _groups(arrays: Mapping[str, Stored]) -> list[str]:
    return sorted({_group_of(a) for a in arrays.values() if _is_integrals(a, "two-body")})


def _by_role(arrays: list[Stored]) -> Roles:
    roles: Roles = {}
    for array in arrays:
        role = _role_of(array)
        if role is None:
            continue
        other = roles.setdefault(role, array)
        if other is not array and not np.array_equal(other.numbers(), array.numbers()):
            raise InputError(
                f"{other.name!r:.60} and {array.name!r:.60} differ, and each could be the {role} "
                "entry; keep one (or their sum, if both count), or use from_integrals in Python"
            )
    return roles


def _integrals(roles: Roles) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the one-body matrix or pair, and one block of two-body integrals or three."""
    ones, twos = (
        [roles[role] for role in _ROLES if role.startswith(kind) and role in roles]
        for kind in ("one-body", "two-body")
    )
    expected = 1 if "one-body" in roles else 2, 1 if "two-body" in roles else 3
    if (len(ones), len(twos)) != expected:
        raise InputError(
            f"the integrals {_listed(a.name for a in (*ones, *twos))} are not one complete set; "
            "give h1 and eri, or h1_a, h1_b, eri_aa, eri_ab and eri_bb"
        )
    for arrays in (ones, twos):
        if len({array.shape for array in arrays}) > 1:
            raise InputError(f"{_listed(a.name for a in arrays)} must have one shape")
    size = ones[0].shape[-1]
    check_orbitals(size)
    matrices = [array.numbers(2 * size**2) for array in ones]
    blocks = [array.numbers(3 * size**4) for array in twos]
    if len(blocks) == 1 and blocks[0].ndim in (3, 5) and len(blocks[0]) == 3:
        blocks = list(blocks[0])
    if blocks[0].shape == (size**2,) * 2 or blocks[0].shape == (size**4,):
        blocks = [block.reshape((size,) * 4) for block in blocks]
    return (matrices[0] if len(matrices) == 1 else np.array(matrices)), blocks


def _check_orthonormal(roles: Roles, size: int) -> None:
    for array in (roles[role] for role in ("overlap", "orbitals") if role in roles):
        if array.shape[-2:-1] == (size,) and (
            array.shape[-1] != size or not np.allclose(array.numbers(), np.eye(size))
        ):
            raise InputError(
                f"{array.name!r:.60} suggests that the integrals may be over atomic orbitals; "
                "save them over orthonormal orbitals, without that array"
            )


def _is_unchanged(block: np.ndarray, other: np.ndarray) -> bool:
    return block.shape == other.shape and largest(block - other) <= _SYMMETRIC * largest(block)


def _notation(roles: Roles, block: np.ndarray, remarks: list[str]) -> str:
    """Return the index order that the file states, or the one in which (pq|rs) = (qp|rs)."""
    if "notation" in roles:
        return one_of("its notation", roles["notation"].text().strip().lower(), NOTATIONS)
    if block.ndim != 4:
        return "chemist"  # No other order can be packed.
    # Where two orders have that symmetry, they give the same integrals.
    for notation, axes in NOTATIONS.items():
        if _is_unchanged(block.transpose(axes), block.transpose(axes).swapaxes(0, 1)):
            remarks.append(f"The integrals have the symmetry of the {notation} index order.")
            return notation
    raise InputError(
        "the two-electron integrals lack the symmetry of real orbitals, so their index order is "
        f"unclear; add an entry notation, one of {', '.join(map(repr, NOTATIONS))}"
    )


def _check_spatial(one_body: np.ndarray, two_body: list[np.ndarray], notation: str) -> None:
    """Refuse spin orbitals, and blocks of spins in another order than aa, ab, bb."""
    last = two_body[-1].transpose(NOTATIONS[notation]) if two_body[-1].ndim == 4 else two_body[-1]
    if len(two_body) == 3 and last.ndim in (2, 4):
        if not _is_unchanged(last, last.T if last.ndim == 2 else last.transpose(2, 3, 0, 1)):
            raise InputError("the third block is not of equal spins; order them as aa, ab, bb")
    elif len(one_body) % 2 == 0 and last.shape == one_body.shape * 2:
        for layout in SPIN_LAYOUTS:
            alpha, beta = species_of(len(one_body), layout)
            across = np.ix_(alpha, beta)
            is_mixed = np.einsum("ppqq->pq", last)[across].any()
            if is_mixed and not one_body[across].any() and not last[across].any():
                raise InputError(
                    f"the integrals seem to be over {layout} spin orbitals, where programs "
                    "disagree on a factor of 1/2; save those over spatial orbitals, or pass an "
                    "InteractionOperator in Python"
                )


def _electrons(roles: Roles, remarks: list[str]) -> int | tuple[int, int] | None:
    """Return the electrons on which all the entries agree."""
    totals, spins = set(), set()
    stated = [roles["electrons"].counts(2)] if "electrons" in roles else []
    if "alpha" in roles and "beta" in roles:
        stated.append(roles["alpha"].counts() + roles["beta"].counts())
    for counts in stated:
        totals.add(sum(counts))
        spins |= {counts[0] - beta for beta in counts[1:]}
    if not totals:
        remarks.append("The file has no number of electrons; give it with electrons (--electrons).")
        return None
    for role, offset in (("spin", 0), ("multiplicity", 1)):
        if role in roles:
            spins.add(roles[role].counts()[0] - offset)
    total = min(totals)
    if len(totals) > 1 or len(spins) > 1 or any((total + spin) % 2 for spin in spins):
        raise InputError(
            "its entries on electrons and spin contradict each other; give alpha and beta with "
            "electrons= (--electrons)"
        )
    if not spins:
        return total
    spin = spins.pop()
    return (total + spin) // 2, (total - spin) // 2


def _listed(names: Iterable[str]) -> str:
    return abridged([f"{name!r:.40}" for name in names], _NAMES_SHOWN)
