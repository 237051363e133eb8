"""Plans for the Schwinger model from a basis state, and the true errors of their gates.

Run `python -m benchmarks.given_state`; `--help` lists the model's parameters.
"""

import argparse
from time import process_time

import numpy as np

import pf_synth as pf
from referees.lattices import each
from referees.schwinger import Schwinger, after_gates, after_layers, distance, each_z


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=40)
    parser.add_argument("--mass", type=float, default=0.25)
    parser.add_argument("--coupling", type=float, default=0.5)
    parser.add_argument("--time", type=float, default=2.0)
    parser.add_argument("--error", type=float, default=1e-2)
    parser.add_argument("--cell", default="01", help="the bits that the input repeats")
    parser.add_argument("--observables", action="store_true", help="name the Z of every qubit")
    given = parser.parse_args()
    model = Schwinger(given.size, given.mass, given.coupling)
    label, h = (given.cell * given.size)[: given.size], model.hamiltonian()
    observables = each("Z", given.size) if given.observables else None
    start = process_time()
    ev = pf.evolve(h, given.time, error=given.error, state=label, observables=observables)
    print(ev, f"planned in {process_time() - start:.0f} s", flush=True)
    in_layers = ev.splitting.startswith("groups") and not observables
    ours = (after_layers if in_layers else after_gates)(ev.circuit(), label)
    exact = model.evolved(label, given.time)
    true = np.abs(each_z(ours) - each_z(exact)).max() if observables else distance(ours, exact)
    print(f"true error {true:.3g}")


if __name__ == "__main__":
    main()
