"""`pf-synth estimate`."""

import logging
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

from pf_synth.cli import flags, phase_flags, report
from pf_synth.cli.hamiltonian_file import HamiltonianFile, reads_hamiltonian
from pf_synth.cli.phase_flags import LEVELS, PhaseFlags
from pf_synth.cli.survey import Survey
from pf_synth.support.errors import InputError

if TYPE_CHECKING:
    from pf_synth.phase import PhaseEstimation
    from pf_synth.phase.arguments import PhaseRequest
    from pf_synth.phase.planner import Comparison

_log = logging.getLogger(__name__)

_COLUMNS = {
    "Level": "level",
    "Energy": "level_energy",
    "Overlap": "overlap",
    "Formula": "formula",
    "Trotter error": "trotter_error",
    "Kind": "trotter_kind",
    "Qubits": "qubits",
    "T in one run": "t_gates",
    "Toffoli in one run": "toffolis",
    "Runs": "runs",
    "Total T": "total_t_gates",
    "Total Toffoli": "total_toffolis",
    "Total CX": "total_cx",
}


@reads_hamiltonian
def estimate(
    sources: list[HamiltonianFile],
    options: PhaseFlags,
    multiplicity: Annotated[
        int | None, flags.in_panel(LEVELS, "Of the level: 1 for a singlet, 3 for a triplet.")
    ] = None,
    root: Annotated[
        int | None, flags.in_panel(LEVELS, "How many levels of that multiplicity lie lower.")
    ] = None,
    output: flags.CircuitFile = None,
    clifford_t: flags.CliffordT = False,
    as_json: flags.Json = False,
    table: phase_flags.Table = None,
    plot: phase_flags.Plot = None,
    save_factorization: flags.SaveFactorization = None,
) -> None:
    """Cost phase estimation of an energy: next to Suzuki's formulas, or as a table of many files.

    Example: pf-synth estimate lih.fcidump --precision 1.6e-3
    """
    from pf_synth.circuits.export import check_circuit_path, write_circuit
    from pf_synth.hamiltonians import Level
    from pf_synth.phase.planner import cheapest_plan, compare_with_suzuki

    is_many, is_named = len(sources) > 1, (multiplicity, root) != (None, None)
    if is_many and (output or save_factorization):
        raise InputError("--output and --save-factorization write the plan of one file; give one")
    if output is not None:
        check_circuit_path(output)
    if clifford_t:
        flags.check_clifford_t(output, options.synthesis)
    splitting = flags.splitting_to_save(
        options.splitting, save_factorization, sources[0].file, output
    )

    def request() -> "PhaseRequest":
        level = Level(multiplicity, root or 0) if is_named else None
        found = options.request(splitting=splitting, level=level)
        return found.changed(seeks_level=bool(is_many or table or plot))  # a row has its total

    survey, first = Survey(sources, _COLUMNS, table, plot, options.minimize), request()
    survey.check_paths(save_factorization, options.load_factorization)
    if is_many:
        survey.run(lambda h: cheapest_plan(h, request()).to_dict(), as_json=as_json)
        return
    plans = compare_with_suzuki(sources[0].read(), first)
    written = flags.save_factorization(plans.best, save_factorization)
    if table or plot:
        survey.add(sources[0], plans.best.to_dict())
        written += survey.finish()
    if output is not None:
        if plans.best.shots > 1:
            raise InputError(
                f"the plan has {plans.best.shots:,} random circuits, and --output writes one; "
                "leave it out, and take them from circuits() in Python, which also has their "
                "decoder"
            )
        _log.info("Writing %s", output.name)
        circuit = plans.best.clifford_t_circuit() if clifford_t else plans.best.circuit()
        write_circuit(circuit, output, native=options.minimize == "two_qubit")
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
        "level": best.level and asdict(best.level),
        "level_energy": best.level_energy,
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
        "runs": qpe.runs,
        "total_counts": qpe.total_counts and asdict(qpe.total_counts),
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
        ("Basis", f"{said['basis']} {said['active_space']}" if qpe.hamiltonian.spins else None),
        ("Level", said["level"]),
        ("Input state", said["input"]),
        ("Runs", said["runs"]),
        ("Window", _window(qpe)),
        report.GAP,
        ("Precision", said["precision"]),
        ("Error", _parts(qpe)),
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
        ("Version", said["version"]),
    ]
    return [(label, text) for label, text in facts if text is not None]


def _parts(qpe: "PhaseEstimation") -> str:
    budget, kind = qpe.budget, "computed" if qpe.shots == 1 else "estimated"
    return (
        f"{qpe.accuracy.value:.3g}, from a Trotter error of {budget.trotter}, a resolution of "
        f"{budget.resolution:.3g} ({kind}) and {budget.synthesis:.3g} for synthesis (allowed for)"
    )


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
    has_shots = plans.best.shots > 1
    found = zip(titles, plans, strict=True)
    report.print_columns(
        {title: report.cost_column(qpe, has_shots=has_shots) for title, qpe in found if qpe}
    )
