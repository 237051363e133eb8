"""CX at equal error: `python -m benchmarks.peers.gates [CASE ...] [--plot OUT.png]`."""

import argparse
import json
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from qiskit import transpile

import pf_synth as pf
from benchmarks.peers import cases, ffsim_peer, referee, rqcopt_peer
from benchmarks.peers.summary import draw, print_tables
from benchmarks.peers.transpiling import size_of
from benchmarks.peers.trotter_peers import SCHEMES, TrotterPeers
from pf_synth.planning.options import Options
from pf_synth.planning.planner import Planner
from pf_synth.planning.request import read_request

_FFSIM_REACH = 30, 2  # its search stops at so many times our CX; above 9 qubits it is slow
_MOST_CX_BUILT = 300_000
_RQCOPT_REACH = 1e-3  # each optimisation takes up to a minute


def verified(case, circuit, power, model, target):
    """Return the error of real gates that, to the `power`, make up the evolution `model`.

    Up to nine qubits the referee finds it alone. Above, it confirms on a random state that the
    gates are the unitary whose spectral error pf_synth's simulator measures.
    """
    h = case.hamiltonian
    if h.num_qubits <= referee.MOST_UNITARY_QUBITS:
        error = referee.spectral_error(circuit(model.reps // power), power, h, case.time)
        if not np.isclose(error, pf.spectral_error(model), rtol=0.01, atol=target / 20):
            raise AssertionError(f"{case.name}: the gates do not have the error of {model}")
    else:
        reps = min(model.reps // power, 2)
        short = replace(model, reps=reps, time=model.time * reps / model.reps)
        state = referee.random_input(h)
        gap = np.linalg.norm(
            referee.final_state(circuit(reps), state) - pf.simulate(short, state).data
        )
        if gap > 1e-10:
            raise AssertionError(f"{case.name}: the gates differ from their model by {gap:.1e}")
        error = pf.spectral_error(model)
    if error > target:
        raise AssertionError(f"{case.name}: {model} has the error {error:.3e}, above {target:g}")
    return error


def _shortened(evolution, reps):
    return replace(evolution, reps=reps, time=evolution.time * reps / evolution.reps).circuit()


def _depth(evolution):
    """Return the two-qubit depth; for a large circuit, extended from one and two repetitions."""

    def depth(reps):
        circuit = transpile(
            _shortened(evolution, reps), basis_gates=["cx", "u"], optimization_level=0
        )
        return size_of(circuit, 0).depth

    if evolution.counts.cx <= _MOST_CX_BUILT // 10:
        return depth(evolution.reps)
    one, two = depth(1), depth(2)
    return one + (evolution.reps - 1) * (two - one)


def _fitted(case, target):
    plan = pf.evolve(case.hamiltonian, case.time, error=target, fit=True)
    error = referee.spectral_error(plan.circuit(), 1, case.hamiltonian, case.time)
    if error > target:
        raise AssertionError(f"{case.name}: {plan} has the error {error:.3e}, above {target:g}")
    return {"cx": plan.counts.cx, "error": error}


def run_case(name, errors):
    case, rows = cases.case(name), []
    peers = TrotterPeers(case)
    for target in errors:
        start = time.process_time()
        request = read_request(case.hamiltonian, case.time, Options(error=target))
        planner = Planner()
        ours = planner.plan(request)
        seconds = time.process_time() - start
        tools = {
            "pf_synth": {
                "cx": ours.counts.cx,
                "rotations": ours.counts.rotations,
                "depth": _depth(ours),
                "setting": f"{ours.formula.name} x {ours.reps}, {ours.splitting}",
                "error": verified(case, partial(_shortened, ours), 1, ours, target),
                "seconds": seconds,
                "suzuki_cx": planner.best_suzuki(request, ours).counts.cx,
            }
        }
        if case.family != "molecule":
            tools["fit"] = _fitted(case, target)
        if case.family == "ring" and target >= _RQCOPT_REACH:
            tools["rqcopt"] = rqcopt_peer.best(case, target)
        for peer in SCHEMES:
            entry = peers.best(peer, target)
            error = verified(case, lambda _, e=entry: e.step, entry.model.reps, entry.model, target)
            tools[peer] = entry.size._asdict() | {"setting": entry.setting, "error": error}
        if hasattr(case.hamiltonian, "one_body"):
            reach = _FFSIM_REACH[ours.num_qubits > referee.MOST_UNITARY_QUBITS]
            found = ffsim_peer.best(case, target, reach * ours.counts.cx)
            tools["ffsim"] = (
                found[0]._asdict() | {"setting": found[1]} if found else {"above": reach}
            )
        row = {"case": name, "family": case.family, "target": target, "tools": tools}
        rows.append(row | {"timed_out": sorted(peers.timed_out)})
        print(
            name,
            target,
            {tool: entry.get("cx") for tool, entry in tools.items()},
            file=sys.stderr,
            flush=True,
        )
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=cases.NAMES, help=", ".join(cases.NAMES))
    parser.add_argument("--errors", type=float, nargs="+", default=[1e-3, 1e-6, 1e-9])
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--json", type=Path, help="also write the raw results here")
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.workers, get_context("spawn")) as pool:
        # The last cases take longest, so they start first.
        results = list(pool.map(partial(run_case, errors=arguments.errors), arguments.cases[::-1]))
    rows = [row for result in results[::-1] for row in result]
    if arguments.json:
        arguments.json.write_text(json.dumps(rows, indent=1))
    print_tables(rows)
    if arguments.plot:
        draw(rows, arguments.plot)


if __name__ == "__main__":
    main()
