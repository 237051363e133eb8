"""Formats that are not read, but can be named along with a way forward."""

import re
from collections.abc import Collection

from pf_synth.support.errors import InputError

PREFIX_LENGTH = 20_000  # A format shows itself within this many characters.

_FCIDUMP = "have its program write the integrals as an FCIDUMP file"
_XYZ = "save the atoms as an xyz file, and name a basis with basis= (--basis)"
_EITHER = f"{_FCIDUMP}, or {_XYZ}"
_CIRCUIT = (
    "a circuit is no Hamiltonian; give the operator, or transpile the circuit with the plugin"
)
_TERMS = "save the terms as plain text, such as '0.5 XIZ' on each line"
_CSV = "save the table as CSV"
_UNPACK = "unpack it, and name the file in it"

# The first pattern that matches gives the name and the advice.
_BINARY = {
    rb"\x80[\x02-\x05]": (
        "a Python pickle",
        "loading one can run any code; if you trust it, unpickle it yourself and pass the operator",
    ),
    rb"\x93NUMPY": (
        "a single NumPy array",
        "pass a matrix in Python, or save integrals with numpy.savez(path, h1=..., eri=...)",
    ),
    rb"QISKIT[\x00-\x08\x0b-\x1f]|QISKIT[\t\n][\x00-\x02]": ("a QPY file", _CIRCUIT),
    rb"%PDF-": ("a PDF document", _TERMS),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*|RIFF....WEBP": ("an image", _TERMS),
    rb"\xd0\xcf\x11\xe0": ("an office document", _CSV),
    rb"PAR1|ARROW1|SQLite format 3": ("a Parquet, Arrow or SQLite table", _CSV),
    rb"MATLAB 5": ("a MATLAB file", "save it with -v7.3, with integrals named h1 and eri"),
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar": (
        "a 7z, RAR, Zstandard or tar archive",
        _UNPACK,
    ),
}
_TEXT = {
    r"\Aversion https://git-lfs": ("a Git LFS pointer", "fetch the file itself with git lfs pull"),
    r"\A\s*+<(!doctype html|html)": ("a web page", "download the raw file instead"),
    r"\A\s*+<(\?xml|cml|molecule|svg)": ("an XML document", f"{_TERMS}, or {_XYZ}"),
    r"\A\{\\rtf": ("a rich text document", _TERMS),
    r'\A\s*+\{\s*+"cells"': ("a Jupyter notebook", "run it, and pass its operator in Python"),
    r'"cirq_type"': ("Cirq's JSON", "read it with cirq.read_json, and pass the sum in Python"),
    r'\A\s*+\{\s*+"coordinates"[^{]*"nuclear_charges"': ("QDK-chemistry's structure", _XYZ),
    r"^ *+OPENQASM \d": ("an OpenQASM program", _CIRCUIT),
    r"\A\s*+<Hamiltonian: terms=": ("PennyLane's summary of a sum", "write str() of it instead"),
    r"^ *+\[Molden Format\]": ("a Molden file", f"it holds orbitals but no integrals; {_EITHER}"),
    r"^Number of atoms +I +\d": ("a Gaussian formatted checkpoint", _EITHER),
    r"^ *+(Entering Gaussian System|Gaussian, Inc\.)": ("a Gaussian log", _EITHER),
    r"^ *+#.*\n(.*\n){1,12} *+-?\d[ ,]++\d *+\n *+[a-z]{1,2}\b": ("a Gaussian input", _XYZ),
    r"\* O   R   C   A \*": ("an ORCA output", _EITHER),
    r"^ *+\* *+(xyz|int|gzmt)(file)? +-?\d": ("an ORCA input", _XYZ),
    r"Psi4: An Open-Source|Northwest Computational Chem|PROGRAM SYSTEM MOLPRO|Welcome to Q-Chem": (
        "the output of a chemistry program",
        _EITHER,
    ),
    r"^ *+(\$(coord|molecule|contrl)\b|molecule( \w+)? *\{|geometry *(=? *\{|units))": (
        "the input of a chemistry program",
        _XYZ,
    ),
    r"\A.*\n.*\n *+-?\d+( +-?\d+\.\d+){3}( +\d+)? *\n( *+-?\d+( +-?\d+\.\d+){3} *\n){3}": (
        "a cube file",
        f"it holds values on a grid; {_XYZ}",
    ),
    r"^ *+(_cell_length_a|_atom_site[_.]\w)": (
        "a CIF structure",
        f"pass a periodic PySCF calculation in Python or, for one molecule, {_XYZ}",
    ),
    r"^(ATOM  |HETATM)[ \d]{5} ": ("a PDB structure", _XYZ),
    r"\d V[23]000 *$|^@<TRIPOS>": ("a MOL or SDF structure", _XYZ),
    r"\A%%MatrixMarket": ("a Matrix Market file", "pass scipy.io.mmread(path) in Python"),
    r"^(import|from) (qiskit|openfermion|pennylane|pyscf|numpy)": (
        "a Python program",
        "files are never run; pass its operator in Python",
    ),
}
_GROUPS = {
    "nucleus": ("a TREXIO file", "convert it to an FCIDUMP file with trexio-tools"),
    "Hamiltonian/dims": ("QMCPACK's factorized integrals", _FCIDUMP),
    "LXmn": ("ipie's factorized integrals", _FCIDUMP),
    "pauli_strings": ("QDK-chemistry's qubit operator in HDF5", "save it with to_json_file"),
    "structure/nuclear_charges": ("QDK-chemistry's structure", _XYZ),
    "wavefunction/container": ("QDK-chemistry's wave function", "save the Hamiltonian instead"),
    "etaPp": ("a tensor hypercontraction", "give the integrals that it approximates"),
}


def refuse_known_binary(prefix: bytes) -> None:
    """Name the format of a file that begins with these bytes, if it is one of the others."""
    for pattern, known in _BINARY.items():
        if re.match(pattern, prefix, re.DOTALL):
            raise _refusal(*known)


def refuse_known_text(text: str) -> None:
    """Name the format of a text that could not be read, if it is one of the others."""
    for pattern, known in _TEXT.items():
        if re.search(pattern, text[:PREFIX_LENGTH], re.IGNORECASE | re.MULTILINE):
            raise _refusal(*known) from None


def refuse_known_hdf5(paths: Collection[str]) -> None:
    """Name the format of an HDF5 file with these datasets, if it is one of the others."""
    for group, known in _GROUPS.items():
        if any(f"{path}/".startswith(f"{group}/") for path in paths):
            raise _refusal(*known)


def _refusal(name: str, advice: str) -> InputError:
    return InputError(f"it is {name}, which cannot be read: {advice}")
