"""`pf-synth compile`."""

import logging
import warnings
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pf_synth.cli import flags, report
from pf_synth.cli.hamiltonian_file import HamiltonianFile, reads_hamiltonian
from pf_synth.cli.hardware_flags import read_device, read_observables
from pf_synth.support.checks import one_of
from pf_synth.support.errors import InputError, LimitError

if TYPE_CHECKING:
    from pf_synth.circuits import Evolution
    from pf_synth.planning.task import Task

_log = logging.getLogger(__name__)


_flag, _fit_flag = partial(flags.in_panel, "Hardware"), partial(flags.in_panel, "Fitted circuits")
_choice = partial(flags.in_panel, flags.CHOICES)


@reads_hamiltonian
def compile_evolution(
    source: HamiltonianFile,
    time: flags.Time,
    error: Annotated[
        float | None, typer.Option(help="The error to meet: a spectral norm, or of observables.")
    ] = None,
    state: Annotated[
        str | None,
        typer.Option(
            help="Meet the error on one input: hartree-fock, or a label like 01+, qubit 0 last."
        ),
    ] = None,
    output: flags.CircuitFile = None,
    as_json: flags.Json = False,
    observable: Annotated[
        list[str] | None, _flag("Meet the error on 'Z0 Z1', or on Z of every qubit. May repeat.")
    ] = None,
    device: Annotated[
        str | None, _flag("line:N, ring:N, grid:RxC, heavy-hex:D, or a JSON file of pairs.")
    ] = None,
    gate: Annotated[
        str | None,
        _flag("The device's gate: cz (the default), ecr, cx, iswap, rzz, rxx, ryy or rzx."),
    ] = None,
    max_depth: Annotated[int | None, _flag("The largest two-qubit depth.")] = None,
    max_two_qubit: Annotated[int | None, _flag("The most two-qubit gates.")] = None,
    insert_barriers: Annotated[
        bool, _flag("Put barriers between the layers.", "--insert-barriers")
    ] = False,
    fit: Annotated[
        bool, _fit_flag("Also fit every angle of a lattice's circuit. Takes minutes.", "--fit")
    ] = False,
    seed: Annotated[
        int | None, _fit_flag("For a fit's random inputs, or to repeat a random circuit.")
    ] = None,
    save_fit: Annotated[Path | None, _fit_flag("Write the fit's angles to this file.")] = None,
    load_fit: Annotated[Path | None, _fit_flag("Use the angles in such a file.")] = None,
    formula: flags.FormulaName = None,
    reps: Annotated[int | None, _choice("How often the formula's kernel runs.")] = None,
    splitting: flags.SplittingName = "auto",
    orbitals: Annotated[
        str,
        _choice(
            "A molecule's: given or localized. The circuit, labels and observables are in these.",
            show_default=True,
        ),
    ] = "given",
    minimize: Annotated[
        str, _choice("cx, rotations, two_qubit or depth.", show_default=True)
    ] = "cx",
    randomized: flags.Randomized = False,
    cut: flags.Cut = None,
) -> None:
    """Compile exp(-iHt) to the cheapest circuit that meets an error.

    Example: pf-synth compile lih.fcidump --time 1 --error 1e-3 -o lih.qpy
    """
    from pf_synth.circuits import sequence_of
    from pf_synth.circuits.export import check_circuit_path
    from pf_synth.planning.budgets import GateBudget
    from pf_synth.planning.evolving import planned, read_formula, read_reps
    from pf_synth.planning.planner import Planner
    from pf_synth.planning.rivals import Aim, Rivals
    from pf_synth.planning.sampled_plans import Sampling
    from pf_synth.planning.task import Task, read_time
    from pf_synth.support.files import check_writable

    budget = GateBudget.read(max_depth, max_two_qubit)
    if error is None and formula is None and budget is None and load_fit is None:
        raise InputError("give --error, or --formula and --reps, or a budget such as --max-depth")
    if insert_barriers and output is None:
        raise InputError("--insert-barriers has no effect without --output")
    if load_fit and (fit or save_fit):
        raise InputError("--load-fit uses a fit that is done; leave --fit and --save-fit out")
    read_time(time)
    one_of("--orbitals", orbitals, ("given", "localized"))
    choices = [] if formula is None else [read_formula(formula)]
    if output is not None:
        check_circuit_path(output)
    if save_fit is not None and check_writable(save_fit) == (output and check_writable(output)):
        raise InputError("--save-fit and --output name the same file")
    reps = read_reps(reps)
    fitting = load_fit or fit or bool(save_fit)
    sampling = Sampling.read(flags.read_randomized(randomized, cut), seed, fitting)
    rivals = Rivals.read(
        fitting, seed, None, formula, reps, splitting, draws=bool(sampling.randomized)
    )
    hardware, h = read_device(device, gate), source.read()
    if orbitals == "localized":
        h = h.localized()
    task = Task.read(
        h,
        time,
        state=state,
        splitting=splitting,
        minimize=minimize,
        observables=read_observables(observable, h.num_qubits),
        device=hardware,
    )
    suzuki, aim = None, Aim(error, budget, reps)
    planner, by_formula = None, partial(planned, task, error, budget, choices, reps)
    if error is not None and not (reps or budget or cut):
        planner = Planner.for_error(task, error)
        by_formula = partial(planner.best, choices)
    plain = cache(partial(rivals.winner, task, aim, by_formula))
    evolution = sampling.winner(task, aim, choices, plain)
    with suppress(LimitError):
        suzuki = planner.best_suzuki(plain()) if planner else None
    if save_fit is not None and sequence_of(evolution).splitting.fitted_to:
        evolution.save_fit(save_fit)
    elif save_fit is not None:
        warnings.warn(f"no fit was cheaper, so {save_fit} was not written", stacklevel=1)
    if output is not None:
        _log.info("Writing %s", output.name)
        evolution.save(output, insert_barriers=insert_barriers)
    if as_json:
        record = report.evolution_record(evolution)
        record |= {"qubits": h.num_qubits, "time": time, "truncation": evolution.truncation}
        record |= {"layout": evolution.layout, "tail": report.tail_record(evolution.tail)}
        report.print_json(
            record | {"suzuki": suzuki and report.evolution_record(suzuki), "notes": h.notes}
        )
    else:
        is_fitted, closing = bool(sequence_of(evolution).splitting.fitted_to), []
        if rivals.fit is True and not is_fitted:
            closing.append(("Fit", "The search found no fitted circuit that beats this one."))
        if output is not None:
            alone = " (the evolution alone: prepare the state in front of it)"
            closing.append(("Written", f"{output}{alone * (state is not None)}"))
        if save_fit is not None and is_fitted:
            closing.append(("Written", str(save_fit)))
        _print_report(evolution, suzuki, task, closing, hint=not (fitting or cut))


def _print_report(
    evolution: "Evolution",
    suzuki: "Evolution | None",
    task: "Task",
    closing: list[tuple[str, str]],
    *,
    hint: bool,
) -> None:
    from pf_synth.circuits import sequence_of
    from pf_synth.planning.rivals import fit_is_promising

    counts, minimize = evolution.counts, task.model.count
    facts = [
        *report.hamiltonian_facts(evolution.hamiltonian),
        report.GAP,
        ("Time", f"{evolution.time:g}"),
        *_plan_facts(evolution),
        (
            "Gates",
            f"{counts.cx:,} CX, {counts.rotations:,} rotations, "
            f"{counts.exponentials:,} exponentials" + ", on average" * bool(evolution.tail),
        ),
    ]
    if task.device:
        native = f"{counts.two_qubit:,} {task.device.gate.upper()} at depth {counts.depth:,}"
        if back := getattr(counts, "swap_back", 0):
            native += f", of which {back:,} only take the qubits back to their places"
        facts += [("On the device", native), ("Layout", " ".join(map(str, evolution.layout or ())))]
    elif minimize == "two_qubit":
        facts.append(("", f"{counts.two_qubit:,} two-qubit gates where RZZ is native"))
    if not task.device and (depth := report.depth_of(evolution)) is not None:
        facts.append(("Depth", f"{depth:,} in CX"))
    facts.append(("Error", report.describe_accuracy(evolution.accuracy)))
    if evolution.accuracy:
        facts += report.scope_facts(evolution.accuracy)
    elif lacking := sequence_of(evolution).splitting.number_terms:
        facts.append(
            ("Covers", f"states of {lacking.electrons} electrons; others get a wrong phase")
        )
    if suzuki is not None:
        theirs, ours = getattr(suzuki.counts, minimize), getattr(counts, minimize)
        ratio = f" ({theirs / ours:.2f} times ours)" if ours else ""
        unit = {"cx": "CX", "two_qubit": "two-qubit gates", "depth": "in depth"}.get(
            minimize, minimize
        )
        plan = f"order {suzuki.formula.order} x {suzuki.reps:,} on {suzuki.splitting}"
        facts.append(("Best Suzuki", f"{plan}: {theirs:,} {unit}{ratio}, error {suzuki.accuracy}"))
    if hint and fit_is_promising(task, evolution):
        facts.append(("Hint", "--fit often needs 2 to 5 times fewer gates on such a lattice."))
    report.print_facts([*facts, *closing])


def _plan_facts(evolution: "Evolution") -> list[tuple[str, str]]:
    from pf_synth.circuits import sequence_of
    from pf_synth.fitting import FittedSplitting

    if isinstance(splitting := sequence_of(evolution).splitting, FittedSplitting):
        ends = ", between fitted processors" * bool(len(splitting.fit.steps[0].processor.angles))
        return [("Fitted", f"a step of time {splitting.fit.span:.6g} x {evolution.reps:,}{ends}")]
    facts = [
        ("Formula", f"{report.describe_formula(evolution.formula)} x {evolution.reps:,}"),
        ("Splitting", evolution.splitting),
    ]
    if tail := evolution.tail:
        sampled = (
            f"The {tail.terms:,} terms under {tail.cut:.3g}, of one-norm {tail.one_norm:.3g}, are "
            "sampled. Each run draws another circuit, unless --seed is given."
        )
        facts.append(("Tail", sampled))
    return facts
