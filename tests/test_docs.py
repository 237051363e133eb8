"""Every example, and every block of code in the README and the docs, runs."""

import os
import re
import runpy
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import pf_synth as pf
from pf_synth.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|bash)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# The test run is itself the result of these commands.
SETUP = re.compile(r"\b(pip install|pytest)\b[^&\n]*(&&)?")
PLAIN_COMMAND = re.compile(r"pf-synth [\w ./:-]*")  # with nothing for a shell to do


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples" / "data", tmp_path / "examples" / "data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if BLOCK.search(p.read_text())],
    ids=lambda p: f"{p.parent.name}/{p.stem}",
)
def test_code_blocks(page, folder, monkeypatch):
    namespace = {}
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            continue
        for line in SETUP.sub("", code).replace("\\\n", "").splitlines():
            # The README starts the installed program. Other pages spare its start, where they can.
            if page.name != "README.md" and PLAIN_COMMAND.fullmatch(line.strip()):
                monkeypatch.setattr(sys, "argv", line.split())
                with pytest.raises(SystemExit) as stop, warnings.catch_warnings():
                    main()
                assert not stop.value.code, line
            else:
                result = subprocess.run(["bash", "-ec", line], capture_output=True, text=True)
                assert result.returncode == 0, f"{line}\n{result.stderr}"
    if page.parent.name == "tutorials":
        shown = re.findall(r"images/(.+\.png)", page.read_text())
        assert sorted(shown) == sorted(picture.name for picture in Path().glob("*.png"))


def test_the_readmes_links():
    """The site's build checks all others."""
    for path, anchor in re.findall(r"]\(([^)#]+)#?(.*?)\)", (ROOT / "README.md").read_text()):
        assert (ROOT / path).exists()
        assert not anchor or f"# {anchor.replace('-', ' ')}" in (ROOT / path).read_text().lower()


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_examples(example, folder, capsys):
    runpy.run_path(str(example), run_name="__main__")
    assert capsys.readouterr().out


def test_the_reference_lists_exactly_the_public_names():
    listed = re.findall(
        r"^::: pf_synth\.(\w+)$", (ROOT / "docs" / "reference" / "api.md").read_text(), re.MULTILINE
    )
    assert sorted(listed) == sorted(pf.__all__)
    assert all(getattr(pf, name).__doc__ for name in pf.__all__)
