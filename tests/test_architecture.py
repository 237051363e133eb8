"""Rules of the layout that the import layers cannot state."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import pf_synth as pf

FILES = sorted(Path(pf.__file__).parent.rglob("*.py"))
TREES = {path: ast.parse(path.read_text()) for path in FILES}
DOCUMENTED_BY_OTHERS = {
    "_make",
    "_replace",
    "_asdict",
    "_fields",
    "_exit",
    "_eri",
    "_scf",
}  # Python and PySCF


def test_private_attributes_stay_in_their_file():
    for path, tree in TREES.items():
        nodes = list(ast.walk(tree))
        uses = [n for n in nodes if isinstance(n, ast.Attribute) and re.match("_[a-z]", n.attr)]
        own = {n.attr for n in uses if isinstance(n.value, ast.Name) and n.value.id == "self"}
        own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        fields = (line for n in nodes if isinstance(n, ast.ClassDef) for line in n.body)
        own |= {field.target.id for field in fields if isinstance(field, ast.AnnAssign)}
        assert {n.attr for n in uses} - own <= DOCUMENTED_BY_OTHERS, path


@pytest.mark.parametrize("name", pf.__all__)
def test_public_arguments_are_documented(name):
    public = getattr(pf, name)
    members = vars(public) if inspect.isclass(public) else ()
    functions = [getattr(public, member) for member in members if not member.startswith("_")]
    for function in (f for f in (public, *functions) if callable(f) and not inspect.isclass(f)):
        for argument in inspect.signature(function).parameters.keys() - {"self"}:
            assert re.search(rf"^ +\**{argument}:", inspect.getdoc(function), re.MULTILINE), (
                function
            )
