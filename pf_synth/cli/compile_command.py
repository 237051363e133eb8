"""`pf-synth compile`."""

import logging
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pf_synth.cli import flags, report
from pf_synth.cli.hamiltonian_file import HamiltonianFile, reads_hamiltonian
from pf_synth.support.errors import InputError, LimitError

if TYPE_CHECKING:
    from pf_synth.circuits import Evolution

_log = logging.getLogger(__name__)


@reads_hamiltonian
def compile_evolution(
    source: HamiltonianFile,
    time: flags.Time,
    error: Annotated[float | None, typer.Option(help="The spectral-norm error to meet.")] = None,
    formula: flags.FormulaName = None,
    reps: Annotated[int | None, typer.Option(help="How often its kernel runs.")] = None,
    splitting: flags.SplittingName = "auto",
    minimize: Annotated[str, typer.Option(help="cx, rotations or two_qubit.")] = "cx",
    state: Annotated[
        str | None, typer.Option(help="Meet the error on one input: hartree-fock, or bits.")
    ] = None,
    output: flags.CircuitFile = None,
    as_json: flags.Json = False,
) -> None:
    """Compile exp(-iHt) to the cheapest circuit that meets an error."""
    from pf_synth.circuits.export import check_circuit_path
    from pf_synth.planning.evolving import evolve, read_formula, read_time
    from pf_synth.planning.planner import Planner

    if error is None and formula is None:
        raise InputError("give --error, or --formula and --reps")
    read_time(time)
    chosen = None if formula is None else read_formula(formula)
    if output is not None:
        check_circuit_path(output)
    h = source.read()
    suzuki = None
    if error is None or reps is not None:
        evolution = evolve(
            h,
            time,
            error=error,
            formula=chosen,
            reps=reps,
            state=state,
            splitting=splitting,
            minimize=minimize,
        )
    else:
        planner = Planner.create(
            h, time, error, state=state, splitting=splitting, minimize=minimize
        )
        evolution = planner.best([chosen] if chosen else ())
        with suppress(LimitError):
            suzuki = planner.best_suzuki(evolution)
    if output is not None:
        _log.info("Writing %s", output.name)
        evolution.save(output)
    if as_json:
        record = report.evolution_record(evolution)
        record |= {"qubits": h.num_qubits, "time": time, "truncation": evolution.truncation}
        report.print_json(
            record | {"suzuki": suzuki and report.evolution_record(suzuki), "notes": h.notes}
        )
    else:
        _print_report(evolution, suzuki, minimize, output)


def _print_report(
    evolution: "Evolution", suzuki: "Evolution | None", minimize: str, output: Path | None
) -> None:
    counts = evolution.counts
    facts = [
        *report.hamiltonian_facts(evolution.hamiltonian),
        ("Time", f"{evolution.time:g}"),
        ("Formula", f"{report.describe_formula(evolution.formula)} x {evolution.reps:,}"),
        ("Splitting", evolution.splitting),
        (
            "Gates",
            f"{counts.cx:,} CX, {counts.rotations:,} rotations, "
            f"{counts.exponentials:,} exponentials",
        ),
    ]
    if minimize == "two_qubit":
        facts.append(("", f"{counts.two_qubit:,} two-qubit gates where RZZ is native"))
    facts.append(("Error", report.describe_accuracy(evolution.accuracy)))
    if evolution.truncation:
        facts.append(
            ("", f"This includes dropped terms of norm {evolution.truncation:.2g} at most.")
        )
    if suzuki is not None:
        theirs, ours = getattr(suzuki.counts, minimize), getattr(counts, minimize)
        ratio = f" ({theirs / ours:.2f} times ours)" if ours else ""
        unit = {"cx": "CX", "two_qubit": "two-qubit gates"}.get(minimize, minimize)
        plan = f"order {suzuki.formula.order} x {suzuki.reps:,} on {suzuki.splitting}"
        facts.append(("Best Suzuki", f"{plan}: {theirs:,} {unit}{ratio}, error {suzuki.accuracy}"))
    if output is not None:
        facts.append(("Written", str(output)))
    report.print_facts(facts)
