"""What the commands say: names escaped, faults attributed, idle flags reported."""

import json
import logging
import re
import shutil
import subprocess
import sys
import time
import warnings
from xml.etree import ElementTree

import pytest

import pf_synth as pf
from pf_synth.cli import progress
from referees.models import DATA

H2 = DATA / "h2.fcidump"
RAW, SHOWN = "a\x1b[2Jb", "a\\x1b[2Jb"
COMPILE = ("compile", "--time", 1, "--formula", "Strang")
SEARCH = ("search", "--order", 2, "--stages", 2, "--samples", 1, "--rounds", 1, "--width", 1)


@pytest.mark.parametrize(
    "arguments",
    [
        (*COMPILE, RAW),
        (*COMPILE, H2, "-o", f"{RAW}.qpy"),
        (*COMPILE, H2, "-o", f"{RAW}/out.qpy"),
        (*COMPILE, H2, RAW),
        (*COMPILE, H2, f"--{RAW}"),
        (f"--{RAW}",),
        ("constants", f"{RAW}.json"),
        (*SEARCH, "-o", f"{RAW}.json"),
        (*SEARCH, "--checkpoint", f"{RAW}/saved"),
    ],
)
def test_a_file_name_is_shown_escaped(run, arguments):
    said = f"{run(*arguments)}{run.stderr}"
    assert SHOWN in said
    assert RAW not in said


def test_warnings_and_progress_are_escaped(run, monkeypatch):
    def slow_catalogue():
        warnings.warn(f"about {RAW}", stacklevel=1)
        logging.getLogger("pf_synth").info("Writing %s", RAW)
        time.sleep(0.3)
        return ()

    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.01)
    monkeypatch.setattr(progress, "_SECONDS_PER_LINE", 0.01)
    monkeypatch.setattr("pf_synth.formulae.formulas", slow_catalogue)
    run("formulas")
    assert f"Warning: about {SHOWN}" in run.stderr
    assert f"s] Writing {SHOWN}" in run.stderr
    assert RAW not in run.stderr


def test_a_plots_title_is_escaped(run, tmp_path):
    shutil.copy(H2, tmp_path / RAW)
    run("compare", RAW, "--time", 1, "--formula", "S4m2", "--plot", "a.svg")
    ElementTree.parse(tmp_path / "a.svg")
    assert SHOWN in (tmp_path / "a.svg").read_text()


def test_the_library_escapes_too(tmp_path):
    with pytest.raises(pf.InputError) as refusal:
        pf.load(tmp_path / RAW)
    assert SHOWN in str(refusal.value)


@pytest.mark.parametrize("kind", [TypeError, ValueError, KeyError, ZeroDivisionError])
def test_an_internal_error_is_ours(run, monkeypatch, kind):
    def broken(*_, **__):
        raise kind("oops")

    monkeypatch.setattr("pf_synth.readers.load", broken)
    message = run(*COMPILE, H2)
    assert message.startswith(f"Internal error: {kind.__name__}")
    assert "bug" in message
    monkeypatch.setenv("PF_SYNTH_TRACEBACK", "1")
    with pytest.raises(kind):
        run(*COMPILE, H2)


@pytest.mark.parametrize(
    "arguments",
    [
        (*COMPILE, H2, "--electrons", "9" * 5000),
        (*COMPILE, H2, "--active-space", "0"),
        (*COMPILE, H2, "--reps", 0),
        (*COMPILE, H2, "--error", 1e-3, "--state", "12"),
        (*COMPILE, H2, "-o", "loop.qpy"),
        (*COMPILE, "loop.qpy"),
        (*COMPILE, "."),
        ("compile", H2, "--time", 1, "--formula", "wrong.json"),
        ("estimate", H2, "--precision", 0.1, "--window", 1, "nan"),
        ("constants", "S4m2", "--seed", -1),
        (*SEARCH, "--checkpoint", "wrong.json"),
        (*SEARCH, "--checkpoint", "loop.qpy", "-o", "out.json"),
    ],
)
def test_a_users_mistake_is_one_line(run, tmp_path, arguments):
    (tmp_path / "loop.qpy").symlink_to("loop.qpy")
    (tmp_path / "wrong.json").write_text(json.dumps(pf.formula("Strang").to_dict() | {"name": 3}))
    message = run(*arguments)
    assert message.startswith("Error: ")
    assert "\n" not in message


def test_a_flag_without_effect_says_so(run):
    run(*SEARCH, "--reps", 3)
    assert "--reps has no effect without --step" in run.stderr
    run(*SEARCH, "--reps", 3, "--step", 0.5)
    assert "no effect" not in run.stderr


def test_the_package_runs_as_a_program():
    printed = subprocess.check_output([sys.executable, "-m", "pf_synth", "--version"], text=True)
    assert printed.strip() == pf.__version__


def test_a_circuit_of_free_fermions_names_no_formula(run, tmp_path):
    (tmp_path / "chain.txt").write_text("1 Z0 Z1\n1 Z1 Z2\n0.8 X0\n0.8 X1\n0.8 X2\n")
    report = run("compile", "chain.txt", "--time", 5, "--error", 1e-3)
    assert re.search(r"Formula +none: one sweep is exact\nSplitting +free-fermions", report)
    plan = pf.evolve(pf.load(tmp_path / "chain.txt"), 5, error=1e-3)
    assert "exact, splitting 'free-fermions'" in repr(plan)


@pytest.mark.parametrize("columns", [80, 100])
@pytest.mark.parametrize("command", ["compile", "estimate", "compare", "constants", "search"])
def test_the_first_screen_of_help_has_an_example_and_its_flags(command, columns, run, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(columns))
    screen = re.sub(r"\x1b\[[0-9;]*m", "", run(command, "--help")).splitlines()[:24]
    assert max(map(len, screen)) == columns
    (example,) = (line for line in screen if f"Example: pf-synth {command}" in line)
    listed = {word for line in screen if line is not example for word in line.split()}
    assert {"--json", *(word for word in example.split() if word.startswith("-"))} <= listed
