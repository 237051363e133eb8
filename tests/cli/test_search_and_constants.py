import json
import shlex

import pytest
from typer.testing import CliRunner

from pf_synth.cli import app
from pf_synth.formulae import Formula, formula
from pf_synth.support.errors import InputError


def run(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False).stdout


def test_constants_as_json():
    plain, bare = json.loads(run("constants S4m2 BCE6m10 --samples 2 --orbitals 4 --json"))
    assert plain["name"] == "S4m2"
    assert (plain["chi"], plain["zeta"]) == pytest.approx((3.0e-3, 3.3e-4), rel=0.25)
    assert bare["chi"] is None
    assert 0 < bare["omega"] < bare["zeta"]


def test_a_name_from_a_file_stays_text(tmp_path):
    Formula([0.5, 0.5], name="[red]x").save(tmp_path / "f.json")
    assert "[red]x" in run(f"constants {tmp_path / 'f.json'} --dimension 4")


def test_the_recorded_command_finds_the_formula_again(tmp_path):
    path = tmp_path / "f.json"
    options = "--order 4 --stages 7 --processor-stages 3 --step 1.2 --start BM4M6 --ensemble free"
    assert "order 4" in run(f"search {options} --rounds 1 --width 3 --workers 1 -o {path}")
    found = formula(path)
    again = run(found.command.removeprefix("pf-synth") + " --workers 1")
    assert Formula.from_dict(json.loads(again)) == found


def test_tailoring_reports_its_gain(tmp_path):
    (tmp_path / "h.txt").write_text("1.0 [X0 X1] +\n0.7 [Z0] +\n0.4 [Z1] +\n0.9 [Y1 Y2]")
    line = (
        f"search --tailor {tmp_path / 'h.txt'} --time 5 --error 1e-4 --rounds 1 --workers 1 --json"
    )
    report = json.loads(run(f"{line} --splitting terms"))
    assert report["gain"] == report["rival_stages"] / report["stages"]
    assert Formula.from_dict(report["formula"]).name == "tailored"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--order 4 --stages 5 --time 3", "--time needs --tailor"),
        ("--tailor h.txt --order 4", "--order does not go with --tailor"),
        ("--tailor h.txt", "--time and --error"),
        ("--order 4 --stages 5 -o no/such/f.json", "no folder"),
        ("--order 4 --stages 5 -o f.json --checkpoint f.json", "overwrite"),
        ("--order 4 --stages 5 --workers 0", "workers"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        run(f"search {options}")
