"""Many files, their tables and plots, and the command for gaps."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import pf_synth as pf
from referees.models import DATA

H2 = DATA / "h2.fcidump"
QUICK = "--precision", 0.05, "--formula", "Strang", "--splitting", "groups"
HOSTILE = "=1+1|$x_[a]*<b>\\input{c}%.fcidump"


@pytest.fixture
def files(run):
    Path("bad.txt").write_text("junk\n")
    return [shutil.copy(H2, "h2.fcidump"), "bad.txt", shutil.copy(H2, HOSTILE)]


def test_a_bad_file_is_named_and_passed_over(run, files):
    message = run("estimate", *files, *QUICK, "--multiplicity", 3, "--table", "out.json")
    assert message == "Error: 1 of 3 files failed: bad.txt"
    assert "bad.txt (2 of 3): Error:" in run.stderr
    first, bad, last = json.loads(Path("out.json").read_text())
    plan = pf.phase_estimation(
        pf.load(H2), 0.05, level=pf.Level(3), formula="Strang", splitting="groups"
    )
    assert first == {"file": "h2.fcidump", "failure": None, **plan.to_dict()}
    assert "junk" in bad["failure"] and last["file"] == HOSTILE


def test_text_from_files_stays_text(run, files):
    for suffix in ("csv", "md", "tex"):
        run("estimate", *files, *QUICK, "--table", f"out.{suffix}")
    with Path("out.csv").open(newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["file"] for row in rows] == ["h2.fcidump", "bad.txt", f"'{HOSTILE}"]
    assert float(rows[0]["level_energy"]) == pytest.approx(-1.13727, abs=1e-5)
    markdown, latex = Path("out.md").read_text(), Path("out.tex").read_text()
    assert len({line.count("|") for line in markdown.splitlines() if line.startswith("|")}) == 1
    assert r"=1+1&#124;&#36;x\_\[a\]\*&lt;b&gt;\\input{c}%" in markdown
    assert r"\$x\_{[}a{]}{*}\textless{}b\textgreater{}\textbackslash{}input\{c\}\%" in latex
    for text in (markdown, latex):
        assert all(
            own in text for own in ("SIAM", pf.__version__, "measured", "No row for bad.txt")
        )


def test_a_curve_has_its_numbers_on_the_x_axis(run):
    for length in (0.7, 2.5):
        Path(f"h2_{length}.xyz").write_text(f"2\nH2\nH 0 0 0\nH 0 0 {length}\n")
    report = run(
        "estimate", "h2_0.7.xyz", "h2_2.5.xyz", "--basis", "sto-3g", *QUICK, "--plot", "out.svg"
    )
    near, far = (line.split() for line in report.splitlines()[1:3])
    assert (near[-3], far[-3]) == ("1", "4") and "The basis set is sto-3g" in report
    assert "x, in h2_&lt;x&gt;.xyz" in Path("out.svg").read_text()


def test_one_file_reports_one_run_and_the_total(run):
    report = " ".join(run("estimate", H2, *QUICK, "--overlap", 0.1, "--state", "ground").split())
    assert "runs find the ground state" in report and "All runs, T" in report
    record = json.loads(run("estimate", H2, *QUICK, "--multiplicity", 1, "--root", 2, "--json"))
    assert record["level"] == {"multiplicity": 1, "root": 2}
    assert record["level_energy"] == pytest.approx(0.47984, abs=1e-5)
    assert record["total_counts"]["cx"] == record["runs"] * record["counts"]["cx"]


def test_gaps(run, files):
    levels = "--lower", 1, "--upper", "any,1"
    record = json.loads(run("gap", H2, *QUICK, *levels, "--json"))
    assert record["gap"] == pytest.approx(0.60479, abs=1e-5) and record["error"] <= 0.05
    assert f"{record['total_cx']:,}" in run("gap", H2, *QUICK, *levels)
    run("gap", *files, *QUICK, *levels, "--table", "out.md", "--plot", "out.png")
    assert "0.604791" in Path("out.md").read_text() and Path("out.png").stat().st_size


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("estimate", H2, "--table", "out.xlsx"), "must end in one of .csv"),
        (("estimate", "in.json", "--table", "in.json"), "names an input"),
        (("estimate", H2, H2, "-o", "out.qpy"), "the plan of one file"),
        (("estimate", H2, H2, "--root", -1), "root must be at least 0"),
        (("gap", H2, "--lower", "triplet", "--upper", 1), "--lower must be MULTIPLICITY"),
        (("gap", H2, "--lower", 1, "--upper", "1,0"), "both levels"),
    ],
)
def test_refusals(run, arguments, message):
    assert message in run(*arguments, *QUICK)


def test_a_table_outlives_a_run_in_which_every_file_fails(run):
    Path("out.csv").write_text("kept")
    assert "2 of 2 files failed" in run("estimate", "a", "b", *QUICK, "--table", "out.csv")
    assert Path("out.csv").read_text() == "kept"
