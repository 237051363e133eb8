import sys
import warnings

import pytest

from pf_synth.cli import main


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Run the command, and return its output, or its error message if it fails.

    `run.stderr` then holds what else it said.
    """
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["pf-synth", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop, warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            main()
        output, run.stderr = capsys.readouterr()
        return stop.value.code or output

    return run
