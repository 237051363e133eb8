"""`pf-synth experiment`."""

import logging
import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pf_synth.cli import flags, hardware_flags, report
from pf_synth.cli.hamiltonian_file import HamiltonianFile, reads_hamiltonian
from pf_synth.support.errors import InputError, LimitError

if TYPE_CHECKING:
    from pf_synth.experiments import Experiment

_log = logging.getLogger(__name__)

_choice, _plan = partial(flags.in_panel, flags.CHOICES), partial(flags.in_panel, "Fewer gates")


@reads_hamiltonian
def plan_experiment(
    source: HamiltonianFile,
    times: Annotated[
        str,
        typer.Option(
            "--times", "--time", help="Such as 0.5,1,2; or FIRST:LAST:COUNT.", show_default=False
        ),
    ],
    error: Annotated[
        float | None,
        typer.Option(help="Of any value. Without it, a backend gets the least error plus noise."),
    ] = None,
    state: Annotated[
        str | None,
        typer.Option(help="hartree-fock, or a label like 01+, qubit 0 last. By default all zeros."),
    ] = None,
    observable: Annotated[
        list[str] | None, typer.Option(help="'Z0 Z1', or Z for that of every qubit. May repeat.")
    ] = None,
    measure: Annotated[
        str, typer.Option(help="expectation, bitstrings or overlap.")
    ] = "expectation",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Write a JSON file for pf_synth.Experiment.load."),
    ] = None,
    as_json: flags.Json = False,
    device: hardware_flags.DeviceName = None,
    gate: hardware_flags.GateName = None,
    max_depth: hardware_flags.MaxDepth = None,
    max_two_qubit: hardware_flags.MaxTwoQubit = None,
    same_step: Annotated[
        bool, _choice("One step, and the same layers, for all times.", "--same-step")
    ] = False,
    extrapolate: Annotated[
        bool, _plan("Let a multi-product formula compete.", "--extrapolate")
    ] = False,
    static_weights: Annotated[
        bool, _plan("The same, with Richardson's weights.", "--static-weights")
    ] = False,
    max_amplification: Annotated[
        float | None, _plan("The largest one-norm of the weights; 2 by default.")
    ] = None,
    fit: Annotated[
        bool | None, _plan("Fit a lattice's angles, which takes minutes.", "--fit/--no-fit")
    ] = None,
    seed: Annotated[int | None, _plan("For a fit.")] = None,
    formula: flags.FormulaName = None,
    reps: Annotated[int | None, _choice("How often its kernel runs for the longest time.")] = None,
    minimize: Annotated[
        str, _choice("cx, rotations, two_qubit or depth.", show_default=True)
    ] = "cx",
) -> None:
    """Plan the circuits that measure something against time on a device.

    Example: pf-synth experiment chain.txt --times 0.5:2:4 --observable Z --error 1e-2 -o run.json
    """
    from pf_synth.experiments import experiment
    from pf_synth.support.files import check_writable, resolved

    if output is not None and check_writable(output) in map(resolved, _inputs(source, device)):
        raise InputError("--output names an input")
    moments, target = _read_times(times), hardware_flags.read_target(device, gate)
    h = source.read()
    ex = experiment(
        h,
        moments,
        state=state,
        observables=hardware_flags.read_observables(observable, h.num_qubits),
        device=target,
        error=error,
        measure=measure,
        same_step=same_step,
        extrapolate="static" if static_weights else extrapolate,
        max_amplification=max_amplification,
        formula=formula,
        reps=reps,
        fit=fit,
        max_depth=max_depth,
        max_two_qubit=max_two_qubit,
        minimize=minimize,
        seed=seed,
    )
    _log.info("Building the circuits, and finding their errors")
    record = _record(ex) | {"notes": h.notes}
    if output is not None:
        ex.save(output)
    if as_json:
        report.print_json(record)
        return
    report.print_facts([*report.hamiltonian_facts(h), report.GAP])
    _print_report(ex, output)


def _inputs(source: HamiltonianFile, device: str | None) -> list[Path]:
    return [source.file, Path(device)] if device else [source.file]


def _read_times(text: str) -> list[float]:
    import numpy as np

    from pf_synth.experiments.arguments import MAX_TIMES

    is_range = text.count(":") == 2
    try:
        numbers = list(map(float, re.split(":" if is_range else "[, ]+", text.strip(", "))))
    except ValueError:
        numbers = []
    if not numbers or (is_range and not (numbers[2].is_integer() and numbers[2] > 1)):
        raise InputError(
            "--times must be numbers with commas between them, or FIRST:LAST:COUNT with a count "
            f"above 1, not {text!r:.80}"
        )
    if is_range and numbers[2] > MAX_TIMES:
        raise LimitError(f"--times may have at most {MAX_TIMES:,} entries")
    return np.linspace(numbers[0], numbers[1], int(numbers[2])).tolist() if is_range else numbers


def _record(ex: "Experiment") -> dict[str, Any]:
    from pf_synth.experiments.records import time_records

    times = time_records(ex.times, ex.formulas, ex.reps, ex.counts, ex.accuracy, ex.noise)
    sizes = {"circuits": len(ex.pubs), "amplification": ex.amplification}
    return {"measure": ex.measure, **sizes, "times": times}


def _print_report(ex: "Experiment", output: Path | None) -> None:
    columns: dict[str, Any] = {
        "Time": ex.times,
        "Formula": ex.formulas,
        "Reps": ex.reps,
        "Two-qubit gates": [own.two_qubit for own in ex.counts],
        "Depth": [own.depth for own in ex.counts],
        "Error": [own or "not known" for own in ex.accuracy],
        **({"Noise": ex.noise} if any(ex.noise) else {}),
    }
    report.print_table(list(columns), zip(*columns.values(), strict=True))
    primitive = "a Sampler" if ex.measure == "bitstrings" else "an Estimator"
    facts = [report.GAP, ("Circuits", f"{len(ex.pubs):,}, for {primitive}")]
    if len(ex.pubs) > len(ex.times):
        text = f"of one-norm {ex.amplification:.3g}; counts are of each time's largest circuit"
        facts.append(("Weights", text))
    for label, figures in (("Worst error", ex.accuracy), ("Worst noise", ex.noise)):
        if worst := max(filter(None, figures), key=lambda own: own.value, default=None):
            facts.append((label, report.describe_accuracy(worst)))
            facts += report.scope_facts(worst) if figures is ex.accuracy else []
    if output is not None:
        facts.append(("Written", f"{output}; pf_synth.Experiment.load gives its pubs and values"))
    report.print_facts(facts)
