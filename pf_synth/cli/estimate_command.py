"""`pf-synth estimate`."""

import logging
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pf_synth.cli import flags, report
from pf_synth.cli.hamiltonian_file import HamiltonianFile, reads_hamiltonian
from pf_synth.support.checks import positive
from pf_synth.support.errors import InputError

if TYPE_CHECKING:
    from pf_synth.phase import PhaseEstimation
    from pf_synth.phase.planner import Comparison

_log = logging.getLogger(__name__)

_LONGEST_COUNT = 10**6  # larger ones are printed in scientific notation
_flag = partial(flags.in_panel, "Fault-tolerant costs", show_default=True)
_choice = partial(flags.in_panel, flags.CHOICES)


@reads_hamiltonian
def estimate(
    source: HamiltonianFile,
    precision: Annotated[
        float, typer.Option(help="The energy's error, in the file's unit.", show_default=False)
    ],
    confidence: Annotated[
        str, typer.Option(help="The probability that one run keeps to the precision, or rms.")
    ] = "0.95",
    state: Annotated[
        str | None, typer.Option(help="The input: hartree-fock, free-fermions, ground, or bits.")
    ] = None,
    output: flags.CircuitFile = None,
    as_json: flags.Json = False,
    synthesis: Annotated[
        str, _flag("gridsynth, repeat-until-success or mixed-fallback.")
    ] = "gridsynth",
    ancillas: Annotated[int, _flag("Qubits that may be spent to save T gates.")] = 0,
    orbitals: Annotated[str, _flag("given, localized, or auto for the cheaper.")] = "given",
    bound: Annotated[
        bool, _flag("Bound the Trotter error rigorously, and compare no other formula.", "--bound")
    ] = False,
    randomized: flags.Randomized = False,
    cut: flags.Cut = None,
    overlap: Annotated[
        float | None, flags.in_panel(flags.RANDOM, "The input's least weight on the ground state.")
    ] = None,
    window: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="LOW HIGH",
            help="Energies that hold the state's levels.",
            rich_help_panel=flags.CHOICES,
        ),
    ] = None,
    formula: flags.FormulaName = None,
    splitting: flags.SplittingName = "auto",
    minimize: Annotated[
        str, _choice("rotations (and with them T gates), cx or two_qubit.", show_default=True)
    ] = "rotations",
    seed: Annotated[int | None, flags.in_panel(flags.COMPRESSED, "For the fit.")] = None,
    save_factorization: flags.SaveFactorization = None,
    load_factorization: flags.LoadFactorization = None,
) -> None:
    """Cost phase estimation of an energy, next to Suzuki's formulas.

    Example: pf-synth estimate lih.fcidump --precision 1.6e-3
    """
    from pf_synth.circuits.export import check_circuit_path, write_circuit
    from pf_synth.phase.arguments import PhaseRequest
    from pf_synth.phase.planner import compare_with_suzuki

    positive("--precision", precision)
    if output is not None:
        check_circuit_path(output)
    request = PhaseRequest(
        precision,
        state=state,
        confidence=flags.number_if_any(confidence),
        window=window,
        formula=formula,
        splitting=flags.splitting_to_save(splitting, save_factorization, source.file, output),
        minimize=minimize,
        synthesis=synthesis,
        ancillas=ancillas,
        bound=bound,
        orbitals=orbitals,
        randomized=flags.read_randomized(randomized, cut),
        overlap=overlap,
        seed=seed,
        factorization=load_factorization,
    )
    plans = compare_with_suzuki(source.read(), request)
    written = flags.save_factorization(plans.best, save_factorization)
    if output is not None:
        if plans.best.shots > 1:
            raise InputError(
                f"the plan has {plans.best.shots:,} random circuits, and --output writes one; "
                "leave it out, and take them from circuits() in Python, which also has their "
                "decoder"
            )
        _log.info("Writing %s", output.name)
        write_circuit(plans.best.circuit(), output, native=minimize == "two_qubit")
    if as_json:
        report.print_json(_json(plans))
        return
    facts = _facts(plans.best) + [("Written", file) for file in written]
    if output is not None:
        facts.append(("Written", str(output)))
    report.print_facts(facts)
    print()
    _print_costs(plans)


def _json(plans: "Comparison") -> dict[str, Any]:
    best, second_order, suzuki = plans
    return _record(best) | {
        "precision": best.precision,
        "confidence": best.confidence,
        "overlap": best.overlap,
        "expected_runs": best.expected_runs if best.overlap else None,  # JSON has no infinity
        "synthesis": best.synthesis,
        "state": best.state,
        "assumptions": best.assumptions,
        "orbitals": best.orbitals,
        "needed_overlap": best.needed_overlap,
        "window": asdict(best.window),
        "second_order": second_order and _record(second_order),
        "suzuki": suzuki and _record(suzuki),
        "notes": best.hamiltonian.notes,
    }


def _record(qpe: "PhaseEstimation") -> dict[str, Any]:
    return {
        "formula": qpe.formula.name,
        "order": qpe.formula.order,
        "splitting": qpe.splitting,
        "time_step": qpe.time_step,
        "steps": qpe.steps,
        "ancillas": qpe.ancillas,
        "counts": asdict(qpe.counts),
        "shots": qpe.shots,
        "deepest": asdict(qpe.deepest),
        "tail": report.tail_record(qpe.tail),
        "accuracy": asdict(qpe.accuracy),
        "budget": asdict(qpe.budget),
        "decoding": {"offset": qpe.offset, "period": qpe.period},
    }


def _facts(qpe: "PhaseEstimation") -> list[tuple[str, str]]:
    said = qpe.assumptions
    facts = [
        ("Hamiltonian", said["hamiltonian"]),
        ("Orbitals", said.get("orbitals")),
        ("Input state", said["input"]),
        ("Window", _window(qpe)),
        report.GAP,
        ("Precision", said["precision"]),
        ("Trotter error", report.describe_accuracy(qpe.budget.trotter)),
        *report.scope_facts(qpe.accuracy),
        ("Readout", said["readout"]),
        ("Synthesis", said["synthesis"]),
        report.GAP,
        ("Formula", said["formula"]),
        ("Splitting", said["splitting"]),
        ("Tail", said.get("tail")),
        ("Deepest", _deepest(qpe)),
        ("Qubits", said["qubits"]),
        ("Ancillas", said["ancillas"]),
    ]
    return [(label, text) for label, text in facts if text is not None]


def _window(qpe: "PhaseEstimation") -> str | None:
    window = qpe.window
    is_assumed_known = window.aliasing == 1 and qpe.overlap == 1
    if window.low == window.high or is_assumed_known:
        return None
    risk = "none of the state lies outside"
    if window.aliasing:
        risk = f"at most {window.aliasing:.2g} of the state lies outside and is aliased"
    return f"{window.low:.6g} to {window.high:.6g}; {risk}"


def _deepest(qpe: "PhaseEstimation") -> str | None:
    if qpe.shots == 1:
        return None
    counts = qpe.deepest
    return (
        f"The longest circuit has {counts.rotations:,} rotations, {counts.cx:,} CX, "
        f"{counts.t_gates:,} T gates and {counts.toffolis:,} Toffoli gates on average."
    )


def _print_costs(plans: "Comparison") -> None:
    titles = "Chosen", "Second order", "Best Suzuki"
    found = {title: qpe for title, qpe in zip(titles, plans, strict=True) if qpe}
    many = plans.best.shots > 1
    columns = [
        {
            "Formula": qpe.formula.name,
            "Splitting": qpe.splitting,
            "Time step": qpe.time_step,
            **({"Circuits": qpe.shots} if many else {}),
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
