"""Operators anywhere in a JSON document, found by their shape.

They may be `{label: coefficient}`, pairs, Qiskit's sparse triples, objects with named fields,
parallel lists, or OpenFermion's text. Of several, the one named `hamiltonian` is the default. A
Benchpress key is `problem/instance`, or either part if that is unique. An empty label is the
identity only among numbered terms that do not spell the identity out.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.limits import check_pauli_size
from pf_synth.readers.chemistry import qcschema, qdk
from pf_synth.readers.chemistry.geometry import Geometry
from pf_synth.readers.json_document import MAX_DEPTH, RepeatedNames
from pf_synth.readers.json_document import parse as parse_json
from pf_synth.readers.notation import WrittenTerm, is_operator
from pf_synth.readers.records import number_of, product_of, role_of, term_of
from pf_synth.readers.request import Request, plain_name
from pf_synth.readers.settings import Setting, setting_of
from pf_synth.readers.source import Line
from pf_synth.readers.term_list import TermList, located
from pf_synth.readers.text_lines import not_understood, terms_in
from pf_synth.readers.text_terms import opening_comments
from pf_synth.readers.text_terms import parse as parse_text
from pf_synth.readers.titles import heed_comments
from pf_synth.support.errors import InputError, LimitError
from pf_synth.support.text import abridged

_CONSTANTS = ("constant", "offset", "identity")
_SPIN_TYPE = re.compile(r"(?:\w++\.)*+spin[ _]?op(?:erator)?", re.IGNORECASE)
_NAMES_SHOWN = 30


@dataclass(frozen=True)
class _Found:
    """A value with the shape of an operator, the object that holds it, and those around that."""

    path: tuple[str, ...]
    value: Any
    parent: dict[str, Any]
    around: tuple[dict[str, Any], ...]

    @property
    def is_benchpress(self) -> bool:
        return self.path[-1:] == ("ham_hamlib_hamiltonian_terms",)

    @property
    def name(self) -> str:
        if self.is_benchpress:
            parts = (self.parent.get(field, "") for field in ("ham_problem", "ham_instance"))
            return "/".join(plain_name(str(part)) for part in parts)
        return "/".join(self.path) or "the only operator"


def read(text: str, request: Request) -> Hamiltonian | Geometry:
    """Return the requested operator of a JSON or JSON Lines document."""
    try:
        documents = parse_json(text, _is_label_map)
        if all(map(qcschema.recognises, documents)):
            return qcschema.read(documents, request)
        if len(documents) == 1 and qdk.recognises(documents[0]):
            return qdk.read(documents[0], request)
        is_whole = len(documents) == 1 and not _is_record(documents[0])
        return _read(documents[0] if is_whole else documents, opening_comments(text), request)
    except RecursionError as error:
        raise InputError("its JSON is nested too deeply to hold an operator") from error


def _read(document: Any, comments: list[Line], request: Request) -> Hamiltonian:
    candidates = list(_search(document, (), {}, ()))
    if not candidates:
        raise InputError(
            "its JSON holds no operator; write the terms as "
            '{"XIZ": 0.5, ...} or [["XIZ", 0.5], ...]'
        )
    named = [i for i, found in enumerate(candidates) if "hamiltonian" in map(str.lower, found.path)]
    if request.key is None and len(named) == 1:
        chosen = candidates[named[0]]
    else:
        chosen = candidates[request.choose([found.name for found in candidates])]
    terms = _parse(chosen, candidates)
    heed_comments(comments, terms)
    if len(candidates) > 1:
        terms.remarks.insert(0, f"Of {len(candidates)} operators, {chosen.name!r:.120} was read.")
    if chosen.is_benchpress:
        terms.left_to_right = "HamLib"
    match document:
        case {"hamiltonian": dict(), "data": {"qubit_encoding": _, "hf_array": _}}:
            terms.left_to_right = "Symmer's files"
    return terms.build(request)


def _search(
    value: Any, path: tuple[str, ...], parent: dict[str, Any], around: tuple[dict[str, Any], ...]
) -> Iterator[_Found]:
    if len(path) > MAX_DEPTH:
        return
    if _has_terms(value):
        yield _Found(path, value, parent, around)
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _search(item, (*path, name), value, (*around, parent))
    elif isinstance(value, list):
        for index, item in enumerate(value):
            if isinstance(item, dict | list):
                yield from _search(item, (*path, str(index)), {}, (*around, parent))


def _has_terms(value: Any) -> bool:
    """Say whether any part of `value` is a term. If so, all of it has to be."""
    if isinstance(value, str):
        return bool(re.match(r"[^\[\n]{1,80}\d\)?\s*\[\s*(\]|[XYZ]\d|\d+\^)|.{1,80}j\) \[", value))
    if isinstance(value, dict):
        return _is_label_map(value)
    return isinstance(value, list) and any(map(_is_term, value))


def _is_label_map(fields: dict[str, Any]) -> bool:
    labels = sum(is_operator(name) and not _has_terms(item) for name, item in fields.items())
    return labels > 0 and 2 * labels >= len(fields)


def _is_term(value: Any) -> bool:
    if isinstance(value, str):
        return any(term.operator for term in terms_in(value, "") or ())
    if isinstance(value, dict):
        return _is_record(value)
    if not isinstance(value, list) or len(value) not in (2, 3):
        return False
    try:
        return bool(term_of(value)[0])
    except LimitError:
        return True
    except InputError:
        return False


def _is_record(value: Any) -> bool:
    """Say whether `value` is an object with one operator and one coefficient."""
    if not isinstance(value, dict):
        return False
    fields = {role_of(name): item for name, item in value.items()}
    match fields:
        case {"operator": list(items), "coefficient": list()}:
            return not any(isinstance(item, str) for item in items)
        case {"operator": operator, "coefficient": _}:
            return isinstance(operator, str) or not _has_terms(operator)
    return False


def _parse(found: _Found, candidates: list[_Found]) -> TermList:
    value, name = found.value, "/".join(found.path)
    siblings = {key: item for key, item in found.parent.items() if item is not value}
    if isinstance(value, str):
        with located(name):
            terms = parse_text(value)
    else:
        check_pauli_size(len(value), 1)
        if isinstance(value, dict):
            siblings |= {key: item for key, item in value.items() if _is_setting(key)}
            terms = TermList(list(_from_map(value)))
        else:
            terms = TermList(list(_from_list(value, name)))
    if all(term.coefficient is None for term in terms.terms):
        terms.terms = _with_coefficients(terms.terms, siblings)
    terms.check_description(name)
    unread = _apply_settings(terms, siblings)
    _mention(terms, unread, found, candidates)
    return terms


def _is_setting(name: str) -> bool:
    return role_of(name) == "size" or name.lower() in _CONSTANTS


def _from_map(fields: dict[str, Any]) -> Iterator[WrittenTerm]:
    for label, weight in fields.pairs if isinstance(fields, RepeatedNames) else fields.items():
        if not _is_setting(label):
            place = f"entry {label!r:.60}"
            with located(place):
                yield WrittenTerm(place, product_of(label), number_of(weight))


def _from_list(items: list[Any], name: str) -> Iterator[WrittenTerm]:
    for index, item in enumerate(items):
        place = f"entry {index} of {name!r:.60}" if name else f"entry {index}"
        with located(place):
            if not isinstance(item, str):
                yield WrittenTerm(place, *term_of(item))
            elif is_operator(item):
                yield WrittenTerm(place, product_of(item), None)
            elif (terms := terms_in(item, place)) and all(t.operator is not None for t in terms):
                yield from terms
            else:
                raise InputError(not_understood(item))


def _with_coefficients(terms: list[WrittenTerm], siblings: dict[str, Any]) -> list[WrittenTerm]:
    """Join a list of labels with the lists beside it, which are then taken out of `siblings`."""
    columns: dict[str, list[Any]] = {}
    for name, column in list(siblings.items()):
        # Real and imaginary parts may be listed apart, within one object.
        if role_of(name) == "coefficient" and isinstance(column, dict) and "real" in column:
            siblings |= {
                f"{name}/{part}": column[part] for part in ("real", "imag") if part in column
            }
            del siblings[name]
    for name, column in list(siblings.items()):
        role = role_of(name)
        if role in ("coefficient", "imaginary") or (role == "qubits" and _is_nested(column)):
            if not isinstance(column, list) or len(column) != len(terms):
                raise InputError(
                    f"{name!r:.60} must list one entry for each of {len(terms)} labels"
                )
            columns[name] = siblings.pop(name)
    if not columns:
        if not siblings:
            return terms
        raise InputError(
            "no coefficients were found for the labels; name their list 'coefficients'"
        )
    joined = []
    for index, (place, operator, _) in enumerate(terms):
        row = {name: column[index] for name, column in columns.items()}
        with located(place):
            if any(role_of(name) == "qubits" for name in row):
                joined.append(WrittenTerm(place, *term_of({"label": operator or "", **row})))
            else:
                joined.append(WrittenTerm(place, operator, number_of(row)))
    return joined


def _is_nested(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, list) for item in value)


def _apply_settings(terms: TermList, siblings: dict[str, Any]) -> dict[str, Any]:
    """Apply the fields beside the terms that have one meaning, and return the others."""
    # Qiskit Nature's SpinOp. Elsewhere, a spin is that of a molecule.
    types = [name for name, v in siblings.items() if isinstance(v, str) and _SPIN_TYPE.fullmatch(v)]
    unread = {}
    for name, value in siblings.items():
        if isinstance(value, str):
            terms.check_description(value)
        if role_of(name) == "size" and type(value) is int:
            terms.state_size(value)
        elif name == "spin" and (types or "num_spins" in siblings):
            terms.read_as_spins(str(value))
        elif name in types:
            if "spin" not in siblings:
                terms.settings.append(Setting(_place(name, value), "spin"))
        elif name.lower() in _CONSTANTS:
            place = f"entry {name!r}"
            with located(place):
                terms.terms.append(WrittenTerm(place, {}, number_of(value)))
            terms.remarks.append(f"The entry {name!r} was added as a constant energy.")
        elif setting := setting_of(_place(name, value), name, value, binding=True):
            terms.settings.append(setting)
        else:
            unread[name] = value
    return unread


def _mention(
    terms: TermList, unread: dict[str, Any], found: _Found, candidates: list[_Found]
) -> None:
    """Name the fields that were not read. Those further off may be about something else."""
    holders = {id(part) for each in candidates for part in (each.value, each.parent, *each.around)}
    distant = [item for fields in found.around for item in fields.items()]
    if isinstance(found.value, list):
        in_records = {
            name: value
            for record in found.value
            if isinstance(record, dict)
            for name, value in record.items()
            if role_of(name) in (None, "remark", "size")
        }
        distant += in_records.items()
    fields = [(name, v) for name, v in (*unread.items(), *distant) if id(v) not in holders]
    fields = [(name, v) for name, v in fields if name not in found.path]
    metadata = [item for _, v in fields if isinstance(v, dict) for item in v.items()]
    for name, value in (*fields, *metadata):
        if setting := setting_of(_place(name, value), name, value, binding=False):
            terms.settings.append(setting)
    if names := [f"{name!r:.60}" for name in dict(fields)]:
        shown = abridged(names, _NAMES_SHOWN)
        terms.remarks.append(f"These entries are not part of the operator: {shown}.")


def _place(name: str, value: Any) -> str:
    shown = "" if isinstance(value, dict | list) else f" = {value!r:.60}"
    return f"entry {name!r:.60}{shown}"
