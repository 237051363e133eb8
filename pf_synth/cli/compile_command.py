"""`pf-synth compile`."""

import logging
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from pf_synth.cli import flags, hardware_flags, report
from pf_synth.cli.hamiltonian_file import HamiltonianFile, reads_hamiltonian
from pf_synth.support.checks import one_of
from pf_synth.support.errors import InputError, LimitError

_log = logging.getLogger(__name__)


_flag, _fit_flag = partial(flags.in_panel, "Hardware"), partial(flags.in_panel, "Fitted circuits")
_choice, _t_flag = partial(flags.in_panel, flags.CHOICES), partial(flags.in_panel, flags.T_GATES)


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
    device: hardware_flags.DeviceName = None,
    gate: hardware_flags.GateName = None,
    max_depth: hardware_flags.MaxDepth = None,
    max_two_qubit: hardware_flags.MaxTwoQubit = None,
    insert_barriers: Annotated[
        bool, _flag("Put barriers between the layers.", "--insert-barriers")
    ] = False,
    fit: Annotated[
        bool, _fit_flag("Also fit every angle of a lattice's circuit. Takes minutes.", "--fit")
    ] = False,
    seed: Annotated[
        int | None, _fit_flag("For a fit or a compression, or to repeat a random circuit.")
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
        str, _choice("cx, rotations, two_qubit, depth or t_gates.", show_default=True)
    ] = "cx",
    synthesis: Annotated[
        str | None, _t_flag("gridsynth (the default), repeat-until-success or mixed-fallback.")
    ] = None,
    ancillas: Annotated[int, _t_flag("Qubits that may be spent to save T gates.")] = 0,
    clifford_t: flags.CliffordT = False,
    randomized: flags.Randomized = False,
    cut: flags.Cut = None,
    save_factorization: flags.SaveFactorization = None,
    load_factorization: flags.LoadFactorization = None,
) -> None:
    """Compile exp(-iHt) to the cheapest circuit that meets an error.

    Example: pf-synth compile lih.fcidump --time 1 --error 1e-3 -o lih.qpy
    """
    from pf_synth.circuits.export import check_circuit_path, write_circuit
    from pf_synth.cli import compile_report
    from pf_synth.evolution.fitted import FittedEvolution
    from pf_synth.planning.options import read_options
    from pf_synth.planning.planner import Planner
    from pf_synth.planning.request import read_request, read_time
    from pf_synth.support.files import check_writable, resolved

    if all(given is None for given in (error, formula, max_depth, max_two_qubit, load_fit)):
        raise InputError("give --error, or --formula and --reps, or a budget such as --max-depth")
    if insert_barriers and output is None:
        raise InputError("--insert-barriers has no effect without --output")
    if load_fit and (fit or save_fit):
        raise InputError("--load-fit uses a fit that is done; leave --fit and --save-fit out")
    read_time(time)
    one_of("--orbitals", orbitals, ("given", "localized"))
    if output is not None:
        check_circuit_path(output)
    if save_fit is not None and check_writable(save_fit) == (output and check_writable(output)):
        raise InputError("--save-fit and --output name the same file")
    if save_fit is not None and resolved(save_fit) == resolved(source.file):
        raise InputError("--save-fit names the input")
    options = read_options(
        error=error,
        formula=formula,
        reps=reps,
        splitting=flags.splitting_to_save(
            splitting, save_factorization, source.file, output, save_fit
        ),
        minimize=minimize,
        max_depth=max_depth,
        max_two_qubit=max_two_qubit,
        fit=load_fit or fit or bool(save_fit),
        randomized=flags.read_randomized(randomized, cut),
        seed=seed,
        factorization=load_factorization,
        synthesis=synthesis,
        ancillas=ancillas,
    )
    if clifford_t:
        if options.synthesis is None or insert_barriers:
            raise InputError(
                "--clifford-t needs --minimize t_gates, and takes no --insert-barriers"
            )
        flags.check_clifford_t(output, options.synthesis.name)
    hardware = hardware_flags.read_target(device, gate)
    h = source.read().localized() if orbitals == "localized" else source.read()
    observables = hardware_flags.read_observables(observable, h.num_qubits)
    request = read_request(h, time, options, state=state, observables=observables, device=hardware)

    planner = Planner()
    evolution = planner.plan(request)
    suzuki = None
    if error is not None and not (reps or options.budget or cut):
        with suppress(LimitError):
            suzuki = planner.best_suzuki(request, evolution)

    written = flags.save_factorization(evolution, save_factorization)
    if output is not None:
        alone = "" if state is None else " (the evolution alone: prepare the state in front of it)"
        written.append(f"{output}{alone}")
    if save_fit is not None and isinstance(evolution, FittedEvolution):
        evolution.save_fit(save_fit)
        written.append(str(save_fit))
    elif save_fit is not None:
        warnings.warn(f"no fit was cheaper, so {save_fit} was not written", stacklevel=1)
    if output is not None:
        _log.info("Writing %s", output.name)
        if clifford_t:
            write_circuit(evolution.clifford_t_circuit(), output)
        else:
            evolution.save(output, insert_barriers=insert_barriers)

    if as_json:
        report.print_json(compile_report.record(evolution, suzuki, h.notes))
    else:
        report.print_facts(compile_report.facts(request, evolution, suzuki, written))
