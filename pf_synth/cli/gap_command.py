"""`pf-synth gap`."""

from typing import TYPE_CHECKING, Annotated

import typer

from pf_synth.cli import flags, phase_flags, report
from pf_synth.cli.hamiltonian_file import HamiltonianFile, reads_hamiltonian
from pf_synth.cli.phase_flags import PhaseFlags
from pf_synth.cli.survey import Survey
from pf_synth.support.errors import InputError

if TYPE_CHECKING:
    from pf_synth.hamiltonians import Level
    from pf_synth.phase import EnergyGap
    from pf_synth.phase.arguments import PhaseRequest

_LEVEL = "MULTIPLICITY[,ROOT]"
_COLUMNS = {
    "Lower": "lower_level",
    "Upper": "upper_level",
    "Gap": "gap",
    "Formula": "formula",
    "Trotter error": "trotter_error",
    "Kind": "trotter_kind",
    "Qubits": "total_qubits",
    "Lower runs": "lower_runs",
    "Upper runs": "upper_runs",
    "Total T": "total_t_gates",
    "Total Toffoli": "total_toffolis",
    "Total CX": "total_cx",
}


@reads_hamiltonian
def gap(
    sources: list[HamiltonianFile],
    options: PhaseFlags,
    lower: Annotated[
        str,
        typer.Option(metavar=_LEVEL, help="The lower level, such as 3, or 1,0. 'any' is any spin."),
    ],
    upper: Annotated[str, typer.Option(metavar=_LEVEL, help="The upper level.")],
    as_json: flags.Json = False,
    table: phase_flags.Table = None,
    plot: phase_flags.Plot = None,
) -> None:
    """Cost phase estimation of the gap between two levels.

    Example: pf-synth gap o2.fcidump --precision 1.6e-3 --lower 3 --upper 1
    """
    from pf_synth.phase.gap_planner import check_distinct, plan_gap

    levels = _read_level("--lower", lower), _read_level("--upper", upper)

    def requests() -> "list[PhaseRequest]":
        return [options.request(level=level) for level in levels]

    check_distinct(requests())
    survey = Survey(sources, _COLUMNS, table, plot, options.minimize)
    survey.check_paths(options.load_factorization)
    if len(sources) > 1:
        survey.run(lambda h: plan_gap(h, requests()).to_dict(), as_json=as_json)
        return
    plan = plan_gap(sources[0].read(), requests())
    survey.add(sources[0], plan.to_dict())
    written = survey.finish()
    if as_json:
        report.print_json(plan.to_dict())
        return
    report.print_facts(_facts(plan) + [("Written", file) for file in written])
    print()
    columns = [report.cost_column(own, has_shots=own.shots > 1) for own in plan.estimations]
    total = {"Trotter error": plan.trotter.value, **report.total_column(plan.total_counts)}
    report.print_columns({"Lower": columns[0], "Upper": columns[1], "Gap": total})
    report.print_note("A level's own Trotter error may be given as the larger of the two.")


def _read_level(flag: str, text: str) -> "Level":
    from pf_synth.hamiltonians import Level

    spin, comma, root = (part.strip() for part in text.partition(","))
    numbers = [part for part in (spin, root) if part.isdecimal() and len(part) < 10]
    if len(numbers) + (spin == "any") != 1 + len(comma):
        raise InputError(f"{flag} must be {_LEVEL}, such as 3 or 1,1 or any,2, not {text!r:.80}")
    return Level(None if spin == "any" else int(spin), int(root or 0))


def _facts(plan: "EnergyGap") -> list[tuple[str, str]]:
    said, record = plan.assumptions, plan.to_dict()
    facts = [
        *report.hamiltonian_facts(plan.estimations[0].hamiltonian),
        ("Basis", f"{said['basis']} {said['active_space']}"),
    ]
    for side in ("lower", "upper"):
        texts = (said[f"{side}_{topic}"] for topic in ("level", "input", "runs"))
        facts.append((side.capitalize(), " ".join(texts)))
    if record["gap"] is not None:
        facts.append(("Gap", f"{record['gap']:.8g}, exactly"))
    return [
        *facts,
        report.GAP,
        ("Error", said["error"]),
        *report.scope_facts(plan.accuracy),
        ("Formula", said["formula"]),
        ("Version", said["version"]),
    ]
