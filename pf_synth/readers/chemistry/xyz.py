"""Geometries as xyz files: the number of atoms, a comment, and a line for each atom.

They need the extra `chemistry`, and `key` chooses a frame. Of extended xyz, `Properties` locates
the element and the position, and a periodic `Lattice` is refused. The orbitals are PySCF's RHF or
ROHF ones, with the point group and any core potentials. They must converge, but are not checked for
stability.
"""

import re
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from pf_synth.readers.chemistry.geometry import Geometry, check_atoms
from pf_synth.readers.chemistry.xyz_comments import (
    METRES,
    UNIT,
    charge_and_spin,
    stated_unit,
    unit_in_doubt,
    unit_named,
)
from pf_synth.readers.notation import FLAGS, REAL, coefficient_of
from pf_synth.readers.request import Request
from pf_synth.readers.source import Line, numbered_lines
from pf_synth.readers.term_list import located
from pf_synth.support.errors import InputError, LimitError

_MAX_LINES = 1_000_000
_COUNT = re.compile(rf"\s*+(\d{{1,9}})(?:\s++({UNIT}))?[\s,;]*+", FLAGS)
_ELEMENT = r"\s*+(?P<element>[a-z]{1,2}(?=\d{0,3}\b)|\d{1,3}\b)\d*+"
_GAP = r"(?:\s*+[,;]\s*+|\s++)"
_ATOMS = [
    re.compile(rf"{_ELEMENT}{rf'{gap}([+-]?{number})' * 3}(?P<rest>(?:{gap}.*)?)", FLAGS)
    # Commas mark decimals only where something else separates the columns.
    for gap, number in ((r"(?:\s*+;\s*+|\s++)", r"\d++(?:,\d++)?+(?:e[+-]?\d++)?+"), (_GAP, REAL))
]
_PROPERTIES = re.compile(r"\bproperties\s*+=\s*+[\"']?((?:[\w-]++:[sril]:\d{1,4}:?)++)", FLAGS)


@dataclass
class _Frame:
    start: int
    count: int | None = None
    unit: str | None = None
    comment: Line = (0, "")
    atoms: list[Line] = field(default_factory=list)
    notes: list[Line] = field(default_factory=list)
    order: list[int] = field(default_factory=list)

    @property
    def prose(self) -> str:
        """All that the frame says in words, which the names of columns are not."""
        lines = (line.strip(" \t,;") for _, line in (self.comment, *self.notes))
        return _PROPERTIES.sub("", " ; ".join(filter(None, lines)))

    def in_usual_order(self, line: str) -> str:
        """Return a line with the element and the position in front."""
        cells = line.split()
        if not self.order or len(cells) <= max(self.order):
            return line
        rest = [column for column in range(len(cells)) if column not in self.order]
        return " ".join(cells[column] for column in (*self.order, *rest))


def recognises(text: str) -> bool:
    """Say whether `text` begins with a count and atoms, or with nothing but atoms."""
    lines = [line for _, line in islice(numbered_lines(text), 50) if not _is_blank(line)][:4]
    atoms = [_atom(line) for line in lines]
    if lines and _COUNT.fullmatch(lines[0]):
        return any(atoms) or any(map(_PROPERTIES.search, lines))
    return bool(atoms) and all(atom and atom["element"].isalpha() for atom in atoms)


def read(text: str, request: Request) -> Geometry:
    """Return the requested frame."""
    if text.count("\n") > _MAX_LINES:
        raise LimitError(f"it has more than {_MAX_LINES:,} lines, the limit; keep fewer frames")
    frames = _frames(text)
    for frame in frames:
        if frame.count not in (None, len(frame.atoms)) or not frame.atoms:
            raise InputError(
                f"line {frame.start}: it states {frame.count} atoms, but {len(frame.atoms)} lines "
                "like 'H 0.0 0.0 0.74' follow, so the file seems to be cut short or changed"
            )
    frame = frames[request.choose([f"frame {index}" for index in range(len(frames))])]
    check_atoms(len(frame.atoms))
    atoms = [atom for _, line in frame.atoms if (atom := _atom(line))]
    columns = {len(re.findall(r"[^\s,;]+", atom["rest"].partition("#")[0])) for atom in atoms}
    if len(columns) > 1 or (frame.count is None and columns != {0}):
        raise InputError("some atoms have more than three numbers; give each its x, y and z alone")
    positions = [
        [coefficient_of(value.replace(",", ".")).real for value in atom.group(2, 3, 4)]
        for atom in atoms
    ]
    with located(f"line {frame.comment[0] or frame.start}"):
        if _is_periodic(frame.comment[1]):
            raise InputError(
                "it has a Lattice, so it is a periodic cell; pass a periodic PySCF calculation in "
                'Python or, for a molecule in a box, add pbc="F F F"'
            )
        unit = _unit(frame, frames[0])
        remarks = [f"The coordinates were read in {unit}."]
        if columns != {0}:
            remarks.append("The columns after x, y and z were not read.")
        stated = charge_and_spin(frame.prose, request, remarks)
    return Geometry(
        [atom["element"] for atom in atoms],
        np.array(positions) * (METRES[unit] / METRES["bohr"]),
        charge=stated["charge"],
        spin=stated["spin"],
        remarks=tuple(remarks),
    )


def _is_blank(line: str) -> bool:
    return line.strip(" \t,;")[:1] in ("", "#")


def _atom(line: str) -> re.Match[str] | None:
    return next(filter(None, (form.fullmatch(line.replace('"', "")) for form in _ATOMS)), None)


def _frames(text: str) -> list[_Frame]:
    frames: list[_Frame] = []
    notes: list[Line] = []  # Lines after a # belong to the atoms that follow them.
    for number, line in numbered_lines(text):
        last = frames[-1] if frames else None
        atom = last.in_usual_order(line) if last else line
        if _atom(atom):
            frames = frames or [_Frame(number)]
            frames[-1].atoms.append((number, atom))
            frames[-1].notes += notes
            notes = []
        elif last and not last.atoms and not last.comment[1]:
            with located(f"line {number}"):
                last.comment, last.order = (number, line), _column_order(line)
        elif count := _COUNT.fullmatch(line):
            frames.append(_Frame(number, int(count[1]), count[2] and unit_named(count[2])))
        elif _is_blank(line):
            notes.append((number, line))
        else:
            raise InputError(
                f"line {number}: {line.strip()!r:.80} is not understood; write an atom as its "
                "element and three coordinates, such as 'H 0.0 0.0 0.74'"
            )
    frames[-1].notes += notes
    return frames


def _column_order(comment: str) -> list[int]:
    """Return the columns of the element and of x, y and z, if an extended comment names them."""
    listed = _PROPERTIES.search(comment)
    if not listed:
        return []
    starts, column = {}, 0
    for name, width in re.findall(r"([^:]+):\w:(\d+)", listed[1].lower()):
        starts[name] = column
        column += int(width)
    element, position = (
        next((starts[name] for name in names if name in starts), None)
        for names in (("species", "z", "numbers"), ("pos", "positions"))
    )
    if element is None or position is None:
        raise InputError("its Properties must name the columns species and pos")
    return [element, position, position + 1, position + 2]


def _is_periodic(comment: str) -> bool:
    """A Lattice is periodic unless pbc says otherwise. Molecules are often put in a box."""
    is_open = re.search(r"\bpbc\s*+=\s*+[\"'\[{]?(?:[\s,]*+(?:f|false|0)\b){3}", comment, FLAGS)
    return not is_open and bool(re.search(r"\blattice\s*+=", comment, FLAGS))


def _unit(frame: _Frame, first: _Frame) -> str:
    """Return a frame's unit. One that only the first frame states may or may not hold for all."""
    unit = frame.unit or stated_unit(frame.prose)
    if unit is None and (first.unit or stated_unit(first.prose)) not in (None, "angstrom"):
        raise unit_in_doubt("a unit that only the first frame states")
    return unit or "angstrom"
