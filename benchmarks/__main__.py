"""Remake the manual's tables and plots: `python -m benchmarks NAME ...`, from a clone's root.

Each name runs one benchmark, and replaces docs/results/NAME.md with what that prints.
"""

import argparse
import resource
import subprocess
import sys
from importlib.metadata import version
from itertools import groupby
from pathlib import Path

from pf_synth.support.files import replace_atomically

ROOT = Path(__file__).parents[1]
LONG_TABLE = 16  # rows, past which it is folded away
STUDIES = "uneven", "lattices", "hubbard", "molecules", "observed", "interacting", "driven"

# Each name's module and arguments.
BENCHMARKS = {
    "gates": "peers.gates --errors 1e-3 1e-6 --plot docs/images/gates.png",
    "networks": "peers.networks",
    "hardware": "peers.hardware",
    "multi-product": "peers.multi_product",
    "aqc": "peers.aqc",
    "workloads": "experiment_workloads",
    "noise": "experiment_noise",
    "fits": "fits gains",
    "levels": "peers.routing levels",
    "t-gates-small": "peers.t_gates small",
    "t-gates-large": "peers.t_gates large",
    "hubbard-record": "lattice_costs record",
    **{
        f"cost-{name}": f"molecule_costs {name} compressed qubitisation"
        for name in ("H10", "H20", "H50", "FeMoco")
    },
    "molecule-evolutions": "molecule_evolutions",
    "speed": "peers.speed",
    "new-formulas": "new_formulas",
    "choosing": "new_formulas_plot docs/images/choosing.png",
    "paper": "paper --figure docs/images/paper-ising.png",
    **{f"check-{study}": f"calibration {study}" for study in STUDIES},
    "check-fit-norms": "fits norms",
    "check-fit-observed": "fits observed",
    "check-given-state": "given_state",
    "check-ground": "lattice_costs ground",
    "check-determinants": "molecular_errors",
    "check-compressed": "compressed_errors",
    "check-excited": "levels excited",
    "check-gaps": "levels gaps",
    "check-runs": "levels runs --design",
    "check-robust": "random_estimation",
    "check-bounds": "bounds",
}


def as_markdown(lines):
    """Yield a block for each table, and for each other line."""
    for is_table, run in groupby(lines, lambda line: line.startswith("|")):
        rows = [line.strip() for line in run]
        if not is_table:
            yield from (row.replace("<", "&lt;") for row in rows if row)
            continue
        header, *body = (row for row in rows if set(row) - set("|- "))
        table = "\n".join([header, "|---" * (header.count("|") - 1) + "|", *body])
        folded = (
            f"<details markdown><summary>All {len(body)} rows</summary>\n\n{table}\n\n</details>"
        )
        yield folded if len(body) > LONG_TABLE else table


def processor_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def remake(name):
    command = [sys.executable, "-um", *f"benchmarks.{BENCHMARKS[name]}".split()]
    start, lines = processor_seconds(), []
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout:
            print(line, end="", flush=True)
            lines.append(line)
    if process.returncode:
        sys.exit(f"{name} failed, and its table is left as it was")
    minutes = max((processor_seconds() - start) / 60, 1)
    source = f"`python -m benchmarks {name}`: {minutes:.0f} min, Qiskit {version('qiskit')}."
    with replace_atomically(ROOT / "docs" / "results" / f"{name}.md") as stream:
        stream.write("\n\n".join([*as_markdown(lines), source + "\n"]).encode())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=BENCHMARKS, metavar="NAME", help="%(choices)s")
    for name in parser.parse_args().names:
        remake(name)


if __name__ == "__main__":
    main()
