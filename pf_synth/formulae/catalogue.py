"""The built-in formulas, and finding one by name.

Case, hyphens and spaces in a name do not matter, and each entry has its `citation`. `BCE...-sweeps`
is a formula as its authors designed it. The name without that ending reads the same numbers as S2
weights, as Morales et al. do. Suzuki's fractals are listed to order 10, and built to 16. The
printed processors of YP8m8 and PP10s23 meet their conditions to only 6 and 8 digits.
"""

import difflib
import json
import os
import re
from functools import cache
from pathlib import Path
from typing import Any

from pf_synth.formulae.definition import Formula
from pf_synth.formulae.fractals import CITATIONS, MAX_FRACTAL_ORDER, fractal_sweeps
from pf_synth.support.errors import InputError, LimitError

FormulaLike = Formula | str | os.PathLike[str]

DATA = Path(__file__).parent / "data"
_FRACTAL = re.compile(r"s([0-9]{1,9})m([12])")
_LISTED_FRACTALS = [f"S{order}m{copies}" for order in (4, 6, 8, 10) for copies in CITATIONS]
_ALIASES = dict.fromkeys(("lie", "trotter", "s1"), "lietrotter") | dict.fromkeys(
    ("s2", "s2m1", "s2m2"), "strang"
)


def formula(name: FormulaLike) -> Formula:
    """Return a formula from the catalogue or from a file.

    The fractals are Suzuki's (Phys. Lett. A 146, 319 (1990); J. Math. Phys. 32, 400 (1991)). From
    Strang's $S_2$, they are $S_k(t) = S_{k-2}(st)^m Q S_{k-2}(st)^m$ with $Q = S_{k-2}(t - 2mst)$
    and $s = 1 / (2m - (2m)^{1/(k-1)})$. "S6m2" has k = 6 and m = 2.

    Args:
        name: A name such as "YP8m8", in any case; a fractal of any even order up to 16, such as
            "S12m2"; or the path of a formula file. A `Formula` is returned as it is.

    Returns:
        The formula. Its `citation` names the source of its weights.

    Raises:
        InputError: If there is no such formula, or the file is not a valid formula file.
        LimitError: If a fractal's order is above 16.
        TypeError: If `name` is neither a name, a path nor a `Formula`.
    """
    if isinstance(name, Formula):
        return name
    if isinstance(name, os.PathLike):
        return Formula.load(name)
    if not isinstance(name, str):
        raise TypeError(f"formula must be a name, a path or a Formula, not {name!r}")
    key = _key(name)
    if key in _entries() or _FRACTAL.fullmatch(key):
        return _built_in(key)
    if os.path.isfile(name) or name.lower().endswith(".json") or os.sep in name:  # noqa: PTH113
        return Formula.load(name)
    names = {_key(known): known for known in _names()}
    nearest = [names[match] for match in difflib.get_close_matches(key, names, cutoff=0.5)]
    hint = f" Did you mean {' or '.join(nearest)}?" if nearest else ""
    raise InputError(f"there is no formula {name!r}.{hint} `pf-synth formulas` lists them all.")


@cache
def formulas() -> tuple[Formula, ...]:
    """Return the whole catalogue, by rising order and length.

    It holds published formulas, Suzuki's fractals up to order 10, and those that `search` found,
    whose names begin with "PF". Each has a `citation`.
    """
    return tuple(sorted(map(formula, _names()), key=lambda f: (f.order, f.stages, f.name)))


def _key(name: str) -> str:
    key = re.sub(r"[-_ ]", "", name.lower())
    return _ALIASES.get(key, key)


def _names() -> list[str]:
    return [entry["name"] for entry in _entries().values()] + _LISTED_FRACTALS


@cache
def _entries() -> dict[str, dict[str, Any]]:
    files = [DATA / "published.json", *sorted(DATA.glob("found/*.json"))]
    published, *found = (json.loads(file.read_bytes()) for file in files)
    return {_key(entry["name"]): entry for entry in published + found}


@cache
def _built_in(key: str) -> Formula:
    fractal = _FRACTAL.fullmatch(key)
    if not fractal:
        return Formula.from_dict(_entries()[key])
    order, copies = map(int, fractal.groups())
    name = f"S{order}m{copies}"
    if order % 2 or order < 4:
        raise InputError(f"there is no formula {name}: fractals have even orders, such as S4m2")
    if order > MAX_FRACTAL_ORDER:
        raise LimitError(f"{name} is past the highest fractal order, {MAX_FRACTAL_ORDER}")
    return Formula(fractal_sweeps(order, copies), name=name, citation=CITATIONS[copies])
