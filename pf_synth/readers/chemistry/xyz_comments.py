"""What the comment of an xyz file says of its unit, its charge and its spin.

Arguments overrule it, and so does a unit after the number of atoms. The default is angstrom.

- Used: `units: a.u.`, `(bohr)`, `in pm`, `charge=1`, `multiplicity=3`, and with a note `singlet` to
  `octet`, `cation` and the like.
- The unit of something else, as in `E = -1.1 a.u.`, changes nothing.
- Not used, with a warning: `singlet-triplet gap`, `from the cation`, `H2+`, `S=1`.
- Refused as ambiguous: `R = 1.4 bohr`, `converted from bohr`, two units, a unit in the first frame
  only, and without the argument `spin=2` or a leading `1 2`.
"""

import re

from scipy.constants import angstrom, nano, physical_constants, pico

from pf_synth.readers.notation import FLAGS
from pf_synth.readers.request import Request
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError

METRES = {
    "angstrom": angstrom,
    "bohr": physical_constants["Bohr radius"][0],
    "nm": nano,
    "pm": pico,
}

# These measure energies and much else too. Au is gold.
_ATOMIC = r"a\. ?u\b\.?|(?-i:au|AU)|atomic(?:[ _]units?|(?![ -]\w))"
_SPELLINGS = {
    "angstrom": r"[aÅå]ngs?(?:tr(?:oe?|ö|ø)ms?)?|[Åå\u212b]|aa?(?!\.? ?u\b)",
    "bohr": rf"bohrs?|a_?0|{_ATOMIC}",
    "nm": r"(?-i:nm)|nanomet(?:er|re)s?",
    "pm": r"(?-i:pm)|picomet(?:er|re)s?",
}
UNIT = rf"(?:{'|'.join(_SPELLINGS.values())})(?![a-z\d])"

_LENGTH = r"(?:coord(?:inate)?s?|geometry|pos(?:itions?)?|lengths?|distances?|xyz)"
_NO_WORD = r"(?!aa?\b(?!\.))"  # The article is a unit only after a name.
_CONNECTOR = r"(?:[\s_=:/\"'(\[{]|(?:are|is|in|of)\b)"  # Between a quantity and its unit.
_STATES_UNIT = re.compile(
    rf"(?:\b(?:(?:{_LENGTH}[ _]?)?units?|{_LENGTH})(?![a-z\d]){_CONNECTOR}*+"
    rf"|(?:\bin\s++|[(\[]|^[\s#]*+(?=\S++(?: units)?\s*+$)){_NO_WORD})(?P<unit>{UNIT})",
    FLAGS,
)
_NUMBER = r"(?:\d++(?:[.,]\d*+)?+|\.\d++)(?:e[+-]?\d++)?+"
# A force's or a dipole's unit, a cell's, and the atomic unit of what is no length.
_OTHER_QUANTITY = re.compile(
    rf"(?<![a-z])(?:(?:e_?h|h|ha|hartrees?|ev|mol|ry|e|au) ?[/*] ?|cell{_CONNECTOR}*+){UNIT}"
    rf"|(?<![\w.])-{_NUMBER}\s*+(?:{_ATOMIC})"
    r"|(?<![a-z])(?:e(?:_?tot|\(\w{3,12}\)|\(.f\))?(?![a-z])|zpe"
    r"|(?:energ|force|grad|gnorm|dipole|time|field|mass|veloc)[a-z]{0,9}+)"
    rf"(?:{_CONNECTOR}|units?|[+-]?{_NUMBER}(?!\s*+units?))*+(?:{_ATOMIC})",
    FLAGS,
)
_HINTS_AT_UNIT = re.compile(
    r"\b(?:bohrs?\b|a\. ?u\b|(?<!\.)(?-i:au|AU)\b|atomic[ _]unit|(?:nano|pico)met"
    rf"|(?:{_LENGTH}[ _]?)?(?<![a-z] )units?\s*+[=:][\s\"']*+(?!ev|ha|kcal|kj|ry)\w)",
    FLAGS,
)
_ENERGY = re.compile(r"energ|\be\s*+[=:(]|hartree(?!.fock)|(?<![\w.])-\d++\.\d", FLAGS)
# After such a word, a comment may be speaking of something other than this frame.
_HEDGE = re.compile(r"\b(?:from|not?|non|original\w*+|versus|vs|without|former\w*+)\b", FLAGS)
_CLAUSE = 100  # Characters before a word in which a hedge is sought.

_STATED = (
    r"[\"']?\s*+(?:[=:]|is\b|of\b)?\s*+[\"']?"
    r"(\d[+-](?!\w)|[+-]?\d{1,3})(?:\.0*+)?(?![\d./])"
)
_MULTIPLETS = ["singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet", "octet"]
_WORDS = {
    "charge": {"neutral": 0}
    | {
        f"{prefix}{ion}": sign * size
        for prefix, size in (("", 1), ("mono", 1), ("di", 2), ("tri", 3), ("tetra", 4))
        for ion, sign in (("cation", 1), ("anion", -1))
    },
    "spin": {word: unpaired for unpaired, word in enumerate(_MULTIPLETS)},
}
_NOT_ZERO = r"[\"']?\s*+[=:]\s*+\"?[+-]?(?!0(?:\.0*+)?(?![\d.]))\d[\d./]*+"
_ION = r"(?<![\w-])(?-i:(?:[A-Z][a-z]?|[(\[])(?:[A-Z][a-z]?|[\d()\]]){0,40}+)\^?\d?[+-]++"
# These speak of a charge or a spin, but fix no number. Fe2+ and H2+ differ in charge.
_HINTS = {
    "charge": rf"\b(?:ion|ioni[sz]ed|charged|(?:de)?protonated)\b|{_ION}(?![^\s,;)])"
    rf"|(?<![a-z])(?:charge|chrg|q|n_?elec[a-z]*+){_NOT_ZERO}",
    "spin": r"\b(?:(?:di|bi)?radical|open.shell|(?:high|intermediate).spin|unpaired)\b"
    rf"|\b(?:2?s|ms2|uhf|spin|magmom){_NOT_ZERO}",
}


def unit_named(spelling: str) -> str:
    """Return the key of `METRES` for text that `UNIT` matches."""
    return next(unit for unit, forms in _SPELLINGS.items() if re.fullmatch(forms, spelling, FLAGS))


def stated_unit(comment: str) -> str | None:
    """Return the unit of the coordinates, if the comment gives one. A doubtful one is an error."""
    text = _OTHER_QUANTITY.sub(";", comment)
    statements = [match for match in _STATES_UNIT.finditer(text) if _is_plain(match, comment)]
    units = {unit_named(match["unit"]) for match in statements}
    if len(units) > 1 or (not units and _HINTS_AT_UNIT.search(text)):
        raise unit_in_doubt(f"the comment {comment.strip()!r:.80}")
    return units.pop() if units else None


def unit_in_doubt(cause: str) -> InputError:
    """Return the error for coordinates whose unit is not clear."""
    return InputError(
        f"{cause} leaves the unit of the coordinates in doubt; write bohr or angstrom after the "
        "number of atoms"
    )


def _is_plain(statement: re.Match[str], comment: str) -> bool:
    """Say whether a unit is surely that of these coordinates."""
    if re.search(_LENGTH, statement[0], FLAGS):
        return not re.search(r"\b(?:not|original\w*+)\b", comment, FLAGS)
    may_be_energy = re.fullmatch(_ATOMIC, statement["unit"], FLAGS) and _ENERGY.search(comment)
    return not (may_be_energy or (_is_hedged(statement) and "unit" not in statement[0].lower()))


def _is_hedged(match: re.Match[str]) -> bool:
    clause = re.split("[,;]", match.string[max(match.start() - _CLAUSE, 0) : match.start()])[-1]
    return bool(_HEDGE.search(clause))


def charge_and_spin(comment: str, request: Request, remarks: list[str]) -> dict[str, int | None]:
    """Return what the comment states in numbers, or else in words, and remark on the words."""
    values = _numbers(comment, request)
    for name, meanings in _WORDS.items():
        if name in request.calculation:
            continue
        words = list(
            re.finditer(rf"(?<![a-z])({'|'.join(meanings)})(?:ic)?(?![a-z])", comment, FLAGS)
        )
        meant = {word[0]: meanings[word[1].lower()] for word in words}
        is_clear = len(set(meant.values())) == 1 and not any(map(_is_hedged, words))
        if values[name] is None and is_clear:
            values[name] = meant[words[0][0]]
            remarks.append(f"The comment's {words[0][0]!r} was read as {name}={values[name]}.")
        unused = [word for word, value in meant.items() if value != values[name]]
        if values[name] is None:
            unused += re.findall(_HINTS[name], comment, FLAGS)
        if unused:
            listed = " and ".join(f"{word!r:.40}" for word in unused[:3])
            remarks.append(f"The {name} was not taken from the comment's {listed}.")
            if listed.lower() != "'radical'":  # An odd number of electrons gives one anyway.
                warn(f"the comment's {listed} did not set the {name}; give {name}= (--{name})")
    return values


def _signed(number: str) -> int:
    """Read an integer whose sign may follow it, as an ion's does."""
    return int(number[-1] + number[:-1] if number[-1] in "+-" else number)


def _numbers(comment: str, request: Request) -> dict[str, int | None]:
    """Return the numbers that have one meaning. Those that programs differ on need an argument."""
    charge, multiplicity, spin = (
        _signed(match[1]) if (match := re.search(rf"\b{name}{_STATED}", comment, FLAGS)) else None
        for name in ("(?:total_)?charge", "(?:spin_)?mult(?:iplicity)?", "spin")
    )
    pair = re.match(r"\s*+([+-]?\d) ++([1-9])(?!\S)", comment)
    doubts = {
        "charge": charge is None and pair and int(pair[1]),
        "spin": multiplicity is None and (spin or (pair and pair[2] != "1")),
    }
    if names := [name for name in doubts if doubts[name] and name not in request.calculation]:
        raise InputError(
            f"the comment {comment.strip()!r:.60} may state a charge or a spin; say what holds "
            f"with {' and '.join(f'{name}= (--{name})' for name in names)}"
        )
    if multiplicity is not None and multiplicity < 1:
        raise InputError(f"a multiplicity is at least 1, not {multiplicity}")
    return {"charge": charge, "spin": multiplicity and multiplicity - 1}
