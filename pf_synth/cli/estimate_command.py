"""`pf-synth estimate`."""

import logging
from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pf_synth.cli import flags, report
from pf_synth.cli.hamiltonian_file import HamiltonianFile, reads_hamiltonian
from pf_synth.support.checks import positive
from pf_synth.support.errors import LimitError

if TYPE_CHECKING:
    from pf_synth.phase import PhaseEstimation

_log = logging.getLogger(__name__)

_LONGEST_COUNT = 10**6  # larger ones are printed in scientific notation


def _flag(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Fault tolerance")


@reads_hamiltonian
def estimate(
    source: HamiltonianFile,
    precision: Annotated[
        float, typer.Option(help="The error of the energy, in the file's unit.", show_default=False)
    ],
    confidence: Annotated[
        str, typer.Option(help="The probability that one run keeps to the precision, or rms.")
    ] = "0.95",
    state: Annotated[
        str | None, typer.Option(help="The input: hartree-fock, free-fermions, ground, or bits.")
    ] = None,
    window: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LOW HIGH", help="Energies that hold the state's levels."),
    ] = None,
    formula: flags.FormulaName = None,
    splitting: flags.SplittingName = "auto",
    minimize: Annotated[
        str, typer.Option(help="rotations (and with them T gates), cx or two_qubit.")
    ] = "rotations",
    output: flags.CircuitFile = None,
    as_json: flags.Json = False,
    synthesis: Annotated[
        str, _flag("gridsynth, repeat-until-success or mixed-fallback.")
    ] = "gridsynth",
    ancillas: Annotated[int, _flag("Qubits that may be spent to save T gates.")] = 0,
    bound: Annotated[
        bool, _flag("Bound the Trotter error rigorously, and compare no other formula.", "--bound")
    ] = False,
) -> None:
    """Cost phase estimation of an energy, next to second-order Trotter and Suzuki's best."""
    from pf_synth import formulae
    from pf_synth.circuits.export import check_circuit_path, write_circuit
    from pf_synth.phase.costing import PhasePlanner

    positive("--precision", precision)
    chosen = None if formula is None else formulae.formula(formula)
    if output is not None:
        check_circuit_path(output)
    h = source.read()
    planner = PhasePlanner(
        h,
        precision,
        state=state,
        confidence=_number_if_any(confidence),
        window=window,
        formula=chosen,
        splitting=splitting,
        minimize=minimize,
        synthesis=synthesis,
        ancillas=ancillas,
        bound=bound,
    )
    best = planner.best()
    second = suzuki = None
    with suppress(LimitError):
        suzuki = None if bound else planner.best_suzuki
        second = None if bound else planner.second_order()
    if output is not None:
        _log.info("Writing %s", output.name)
        write_circuit(best.circuit(), output)
    if as_json:
        shared: dict[str, Any] = {"precision": precision, "confidence": best.confidence}
        runs = best.expected_runs if best.overlap else None  # JSON has no infinity
        shared |= {"overlap": best.overlap, "expected_runs": runs, "synthesis": synthesis}
        shared |= {"state": best.state, "assumptions": best.assumptions}
        others = {"second_order": second and _record(second), "suzuki": suzuki and _record(suzuki)}
        report.print_json(
            _record(best) | shared | {"window": asdict(best.window)} | others | {"notes": h.notes}
        )
        return
    report.print_facts([*_facts(best), *([("Written", str(output))] if output else [])])
    print()
    _print_costs({"Chosen": best, "Second order": second, "Best Suzuki": suzuki})


def _number_if_any(text: str) -> float | str:
    with suppress(ValueError):
        return float(text)
    return text


def _record(qpe: "PhaseEstimation") -> dict[str, Any]:
    return {
        "formula": qpe.formula.name,
        "order": qpe.formula.order,
        "splitting": qpe.splitting,
        "time_step": qpe.time_step,
        "steps": qpe.steps,
        "ancillas": qpe.ancillas,
        "counts": asdict(qpe.counts),
        "accuracy": asdict(qpe.accuracy),
        "budget": asdict(qpe.budget),
        "decoding": {"offset": qpe.offset, "period": qpe.period},
    }


def _facts(qpe: "PhaseEstimation") -> list[tuple[str, str]]:
    budget, window, assumed = qpe.budget, qpe.window, qpe.assumptions
    assumed_unknown = window.aliasing == 1 and qpe.overlap == 1
    risk = f"at most {window.aliasing:.2g}" if window.aliasing else "none"
    extent = (
        f"{window.low:.6g} to {window.high:.6g}; {risk} of the state lies outside and is aliased"
    )
    return [
        *report.hamiltonian_facts(qpe.hamiltonian),
        ("Input state", assumed["input"]),
        ("Precision", assumed["precision"]),
        ("Trotter error", report.describe_accuracy(budget.trotter)),
        ("Resolution", f"{budget.resolution:.3g}. {assumed['readout']}"),
        ("Synthesis", f"{budget.synthesis:.3g}. {assumed['synthesis']}"),
        *[("Window", extent)] * (window.low < window.high and not assumed_unknown),
        ("Ancillas", assumed["ancillas"]),
        ("Formula", report.describe_formula(qpe.formula).replace("at each end", "on the input")),
    ]


def _print_costs(plans: "dict[str, PhaseEstimation | None]") -> None:
    found = {title: qpe for title, qpe in plans.items() if qpe}
    columns = [
        {
            "Formula": qpe.formula.name,
            "Splitting": qpe.splitting,
            "Time step": qpe.time_step,
            "Steps": qpe.steps,
            "Trotter error": qpe.budget.trotter.value,
            "Qubits": qpe.counts.qubits,
            "Exponentials": qpe.counts.exponentials,
            "Rotations": qpe.counts.rotations,
            "CX": qpe.counts.cx,
            "Two-qubit, native RZZ": qpe.counts.two_qubit,
            "T gates": qpe.counts.t_gates,
            "Toffoli gates": qpe.counts.toffolis,
        }
        for qpe in found.values()
    ]
    rows = ([label, *(_short(column[label]) for column in columns)] for label in columns[0])
    report.print_table(["", *found], rows)


def _short(value: Any) -> Any:
    return float(value) if isinstance(value, int) and value >= _LONGEST_COUNT else value
