"""Named values beside the terms, in a header, a comment or JSON, that may change their meaning.

A setting is applied if it stands directly beside the terms in JSON, or on a header line of nothing
but `name = value`. Elsewhere it only warns, if it would have made a difference. An argument
overrules the file.

- `n_qubits` is applied, and a header's `num_terms` is checked.
- `constant`, `offset` and `identity` are added. In a header they are refused beside an identity
  term, and so is a nuclear repulsion.
- `qubit_order` is applied if it is `left-to-right` or `right-to-left`. Other values and
  `endianness` warn, as programs disagree on them.
- `encoding` and `mapping` are applied for Jordan-Wigner, Bravyi-Kitaev and parity.
- `electrons`, `n_electrons` and `num_particles` are applied if the terms conserve that number.
- `scale`, `nuclear_repulsion`, `add_hc` and the like warn, since the terms may include them
  already. So does a `spin` or a `SpinOp` that comes without the other.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.base import with_remarks
from pf_synth.hamiltonians.conventions import Conventions
from pf_synth.readers.records import number_of, role_of, words_of
from pf_synth.readers.request import QUBIT_ORDERS, Request
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError

# The first pattern that matches the words of a name gives its kind.
_KINDS = {
    "order": r"endian|\b(qubits?|bit|label|pauli|wire) order|^reversed?( qubits| bits)?$",
    "encoding": r"^((qubit|fermion|fermionic|fermion to qubit) )?(encoding|mapping|mapper)$"
    r"|^transform(ation)?$",
    "electrons": r"^(n|num|number of)? ?(electrons|elec|particles)$",
    "constant": r"^(constant|offset|identity)$",
    # Unlike a constant, these are as often given for information, and already among the terms.
    "energy": r"\bnuc(lear)? (rep|energy)|\be ?(nuc|core)\b|\b(core|constant|inactive) energy"
    r"|\benergy (shift|offset|nuc|core|const)|\b(constant|identity) (term|offset|shift|coef)"
    r"|^(shift|const)$|\b(with|and) (offset|constant)$",
    "scale": r"^((overall|global|energy) )?"
    r"(scale|scaling|prefactor|factor|multiplier|normali[sz]ation|sign|coeff?|coefficient)"
    r"( factor)?$",
    "conjugate": r"^((add|plus) )?(h ?c|(hermitian )?conjugates?)$",
    "spin": r"^spin$",
}
_ENCODINGS = {
    "jw": "jordan-wigner",
    "jordan wigner": "jordan-wigner",
    "bk": "bravyi-kitaev",
    "bravyi kitaev": "bravyi-kitaev",
    "parity": "parity",
}
_ADD_IDENTITY = "if the terms do not include this energy, add it to them as an identity term"
_ADVICE = {
    "order": "give the order of qubits with qubit_order (--qubit-order)",
    "encoding": "a file can state only Jordan-Wigner, Bravyi-Kitaev and parity; name the "
    "encoding with encoding= (--encoding), or give Pauli terms without a number of electrons",
    "size": "to apply it, state it in a header line or directly beside the terms",
    "constant": _ADD_IDENTITY,
    "energy": _ADD_IDENTITY,
    "scale": "if the coefficients do not include this factor, multiply them by it",
    "conjugate": "if the conjugate terms are not listed, add them",
    "spin": "X, Y and Z were read as Pauli matrices; if they are spins, rescale the coefficients",
}


@dataclass(frozen=True)
class Setting:
    """Something that a file says about its terms.

    Attributes:
        place: Where it says so, with its words.
        kind: What it speaks of: a key of `_KINDS`, or "size".
        value: The value in the form of this package's arguments, or None if it is not understood.
        binding: Whether it surely holds for these terms. If not, it can only cause a warning.
    """

    place: str
    kind: str
    value: Any = None
    binding: bool = False


def setting_of(place: str, name: str, value: Any, *, binding: bool) -> Setting | None:
    """Return what a named value says, or None if it cannot change the meaning of the terms."""
    words = words_of(name)
    kind = next((kind for kind, names in _KINDS.items() if re.search(names, words)), None)
    number = _number(value)
    match "size" if role_of(name) == "size" else kind:
        case "order" if value is not None and value is not False:
            order = words_of(str(value)).replace(" ", "-")
            # Programs disagree on which end is "big", so only the plain words are applied.
            return Setting(place, "order", order if order in QUBIT_ORDERS else None, binding)
        case "encoding" if isinstance(value, str) and not re.match("(?i)utf|ascii", value):
            encoding = _ENCODINGS.get(words_of(value).removesuffix(" mapper"))
            return Setting(place, "encoding", encoding, binding)
        case "electrons" if binding and (count := _counts(value)) is not None:
            return Setting(place, "electrons", count, binding)
        case "size" if type(count := _counts(value)) is int:
            return Setting(place, "size", count, binding)
        case "constant" | "energy" if number:
            return Setting(place, str(kind), number, binding)
        case "constant" | "energy" if number is None and re.match(r"[+-]?(\d|nan|inf)", str(value)):
            return Setting(place, "energy")  # Meant as a number, but not readable as one.
        case "scale" if number not in (None, 1):
            return Setting(place, "scale", number)
        case "conjugate" if value is True or str(value).lower() in ("true", "yes", "1"):
            return Setting(place, "conjugate")
        case "spin" if re.fullmatch(r"\d\.5|\d/2", str(value)):  # A whole one is a molecule's 2S.
            return Setting(place, "spin")
    return None


def stated(settings: Sequence[Setting], kind: str) -> Any:
    """Return the value of this kind that the file states, if it states exactly one."""
    values = {setting.value for setting in settings if setting.kind == kind and setting.binding}
    return values.pop() if len(values) == 1 else None


def with_stated_encoding(settings: Sequence[Setting], request: Request) -> Request:
    """Return `request` with the file's encoding, unless it has its own."""
    encoding = request.conventions.encoding or stated(settings, "encoding")
    checked = Conventions.checked(None, encoding, None).encoding
    return replace(request, conventions=replace(request.conventions, encoding=checked))


def with_stated_electrons(
    hamiltonian: Hamiltonian, settings: Sequence[Setting], conventions: Conventions
) -> Hamiltonian:
    """Give `hamiltonian` the file's electrons, unless the user gave some or they do not fit it."""
    places = [setting.place for setting in settings if setting.kind == "electrons"]
    if not places or conventions.electrons is not None:
        return hamiltonian
    electrons = stated(settings, "electrons")
    other_encoding = any(s.kind == "encoding" and s.value != "jordan-wigner" for s in settings)
    if electrons is None:
        problem = "the file states another number too"
    elif other_encoding and conventions.encoding is None:
        problem = "the encoding is in doubt; name it with encoding= (--encoding)"
    else:
        counts = Conventions.checked(electrons, conventions.encoding, conventions.spins)
        try:
            return with_remarks(
                counts.apply(hamiltonian), f"The electrons are those of {places[0]}."
            )
        except InputError as error:
            # A tapered operator is still right, though its file gives the molecule's electrons.
            problem = f"the terms do not conserve it in the {hamiltonian.encoding} encoding"
            if hamiltonian.encoding.is_open:  # they may also conserve it in both of parity's forms
                problem = str(error)
    return _not_applied(hamiltonian, places[0], problem)


def with_doubts(
    hamiltonian: Hamiltonian, settings: Sequence[Setting], harmless: set[str], used: dict[str, Any]
) -> Hamiltonian:
    """Warn of each setting that differs from what was `used`, or note it if it is `harmless`."""
    for setting in settings:
        if setting.kind == "electrons" or used.get(setting.kind, ...) == setting.value:
            continue
        if setting.kind in harmless:
            hamiltonian = with_remarks(hamiltonian, f"Not applied: {setting.place}.")
        else:
            hamiltonian = _not_applied(hamiltonian, setting.place, _ADVICE[setting.kind])
    return hamiltonian


def _not_applied(hamiltonian: Hamiltonian, place: str, advice: str) -> Hamiltonian:
    warn(f"{place} of the file was not applied: {advice}")
    return with_remarks(hamiltonian, f"Not applied: {place}.")


def _number(value: Any) -> complex | None:
    try:
        return number_of(value)
    except InputError:
        return None


def _counts(value: Any) -> int | tuple[int, ...] | None:
    """Return a whole number, or a pair of them."""
    parts = value if isinstance(value, list) and len(value) == 2 else [value]
    if not all(re.fullmatch("[0-9]{1,18}", str(part)) for part in parts):
        return None
    return int(value) if len(parts) == 1 else tuple(map(int, parts))
