"""Phase estimation of named levels and of gaps, against PySCF's full CI and the real gates on Aer.

python -m benchmarks.levels gaps|runs|excited [--design]

The molecules of --design were looked at while the estimates for excited levels were made. The
others set no constant.
"""

import argparse

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from scipy.linalg import schur

import pf_synth as pf
from pf_synth.circuits import GateSequence
from pf_synth.circuits.building import build
from pf_synth.simulation.system import System
from referees.estimates import ground_estimates_only
from referees.levels import active_space, on_qubits, roots

PRECISION, TRIALS = 1.6e-3, 4000
SINGLET, TRIPLET, SECOND = pf.Level(1), pf.Level(3), pf.Level(1, 1)
# The atoms, the active electrons in six orbitals of 6-31G, the unpaired ones, and two levels.
DESIGN = {
    "O2": ("O 0 0 0; O 0 0 1.2075", 8, 2, (TRIPLET, pf.Level(1, 2))),
    "CH2": ("C 0 0 0; H 0 0.99 0.6; H 0 -0.99 0.6", 6, 0, (TRIPLET, SECOND)),
    "N2, 2.0 Å": ("N 0 0 0; N 0 0 2.0", 6, 0, (SINGLET, SECOND)),
}
HELD_OUT = {
    "NH": ("N 0 0 0; H 0 0 1.036", 6, 2, (TRIPLET, SINGLET)),
    "CH2O": ("C 0 0 0; O 0 0 1.205; H 0 0.943 -0.588; H 0 -0.943 -0.588", 6, 0, (SINGLET, SECOND)),
    "C2H4": (
        "C 0 0 0.667; C 0 0 -0.667; H 0 0.923 1.238; H 0 -0.923 1.238; H 0 0.923 -1.238; "
        "H 0 -0.923 -1.238",
        6,
        0,
        (SINGLET, TRIPLET),
    ),
    "O3": ("O 0 0 0; O 0 1.089 0.667; O 0 -1.089 0.667", 8, 0, (SINGLET, TRIPLET)),
    "BeH2, 2.2 Å": ("Be 0 0 0; H 0 0 2.2; H 0 0 -2.2", 4, 0, (SINGLET, TRIPLET)),
    "NH2": ("N 0 0 0; H 0 0.803 0.634; H 0 -0.803 0.634", 7, 1, (pf.Level(2), pf.Level(2, 1))),
    "H2O": ("O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587", 8, 0, (SINGLET, SECOND)),
    "LiF, 2.5 Å": ("Li 0 0 0; F 0 0 2.5", 6, 0, (SINGLET, SECOND)),
}


def calculations(molecules):
    for name, (atoms, electrons, spin, levels) in molecules.items():
        yield name, active_space(atoms, "6-31g", 6, electrons, spin), levels


def on_aer(circuit, vector):
    whole = QuantumCircuit(circuit.num_qubits)
    whole.initialize(vector, normalize=True)
    whole.compose(circuit, inplace=True)
    whole.save_statevector()
    return AerSimulator(max_parallel_threads=1).run(whole).result().get_statevector().data


class Kernel:
    """The eigenvalues of a plan's step, among the determinants that its gates can reach."""

    def __init__(self, qpe, calculation):
        h, self._qpe = qpe.hamiltonian, qpe
        self.electrons = (h.electrons + h.spin) // 2, (h.electrons - h.spin) // 2
        energies, vectors = roots(calculation, qpe.level.multiplicity, self.electrons)
        self.energy = energies[qpe.level.root]
        partners = vectors[np.abs(energies - self.energy) < 1e-7]
        self.states = np.transpose([on_qubits(own, 6, self.electrons) for own in partners])
        determinants = np.flatnonzero(on_qubits(np.ones(vectors.shape[1:]), 6, self.electrons))
        self._spaces = [own.space for own in System(h, determinants).sectors(qpe._splitting)]
        self._basis = np.concatenate([own.basis for own in self._spaces])
        self._step = GateSequence.from_formula(qpe._splitting, qpe.formula, qpe.time_step, 1)
        matrix = self._applied(self._step.core, np.eye(4**6, dtype=complex)[:, self._basis])
        assert np.allclose(np.linalg.norm(matrix, axis=0), 1), "the gates leave the sector"
        triangle, self._vectors = schur(matrix, output="complex")
        turn = np.exp(1j * qpe.time_step * (self.energy - qpe.offset))
        self.shifts = -np.angle(triangle.diagonal() * turn) / qpe.time_step

    def weights(self, states):
        """Return those of some processed columns on the eigenvectors."""
        processed = self._applied(self._step.opening, states)
        return np.abs(self._vectors.conj().T @ processed) ** 2

    def _applied(self, sequence, columns):
        """Aer would take minutes for them all, so it confirms our simulator on a random mixture."""
        images = np.vstack([own.evolve(columns[own.basis], sequence) for own in self._spaces])
        mixture = np.random.default_rng(0).normal(size=columns.shape[1])
        mixture /= np.linalg.norm(columns @ mixture)
        doubt = on_aer(build(sequence), columns @ mixture)[self._basis] - images @ mixture
        assert np.linalg.norm(doubt) < 1e-6, np.linalg.norm(doubt)
        return images

    def level_shifts(self):
        return self.shifts[self.weights(self.states).argmax(axis=0)]

    def outcome_chances(self):
        qpe = self._qpe
        start = on_aer(qpe.state_circuit(), np.eye(4**6, 1)[:, 0])[:, None]
        points, outcomes = qpe._register.points, 2**qpe._bits
        window = np.sin(np.pi * (np.arange(points) + 0.5) / points)
        turns = (self.energy + self.shifts - qpe.offset) / qpe.period
        waves = window * np.exp(2j * np.pi * np.outer(turns, np.arange(points)))
        chances = self.weights(start)[:, 0] @ np.abs(np.fft.fft(waves, outcomes)) ** 2
        return chances / chances.sum()


def gaps(molecules):
    print("| molecule | levels | plan | shifts, mHa | true | reported | T gates | apart | shared |")
    gains = []
    for name, calculation, levels in calculations(molecules):
        gap = pf.energy_gap(calculation, PRECISION, levels=levels, state="ground")
        lower, upper = (Kernel(own, calculation).level_shifts() for own in gap.estimations)
        true = np.abs(np.subtract.outer(upper, lower)).max()
        cost, apart = gap.total_counts.t_gates, []
        # Errors that add, and errors that would add in quadrature as independent noise does.
        for share, confidence in ((0.5, 0.95**0.5), (0.5**0.5, 0.95)):
            options = {"state": "ground", "confidence": confidence}
            plans = (
                pf.phase_estimation(calculation, share * PRECISION, level=own, **options)
                for own in levels
            )
            apart.append(sum(own.total_counts.t_gates for own in plans) / cost)
        gains.append(apart)
        print(
            f"| {name} | {levels[0]}, {levels[1]} | {gap.formula.name}, {gap.time_step:.2g} | "
            f"{1e3 * lower[0]:.2f}, {1e3 * upper[0]:.2f} | {1e3 * true:.3f} | "
            f"{1e3 * gap.trotter.value:.3f} | {cost:.2g} | {apart[0]:.2f} | {apart[1]:.2f} |",
            flush=True,
        )
    print("geometric means", np.exp(np.log(gains).mean(axis=0)).round(2))


def runs(molecules):
    print("| molecule | level | overlap | runs | found within the precision |")
    rng = np.random.default_rng(0)
    for name, calculation, levels in calculations(molecules):
        for level in levels:
            qpe = pf.phase_estimation(calculation, PRECISION, level=level)
            kernel = Kernel(qpe, calculation)
            chances = kernel.outcome_chances()
            keys = rng.choice(len(chances), (TRIALS, qpe.runs), p=chances).tolist()
            found = np.array([qpe.decode([{key: 1} for key in own]) for own in keys])
            share = np.mean(np.abs(found - kernel.energy) <= PRECISION)
            print(
                f"| {name} | {level} | {qpe.overlap:.3f} | {qpe.runs} | {share:.3f} |", flush=True
            )


def excited(molecules):
    """Plan the next root of each spin with no simulation of the whole."""
    print("| molecule | level | input | model | plan | true / estimated |")
    for name, calculation, levels in calculations(molecules):
        level = pf.Level(levels[1].multiplicity, max(levels[1].root, 1))
        vector = roots(calculation, level.multiplicity)[1][level.root]
        for label, state in {"assumed": "ground", "CI vector": vector}.items():
            with ground_estimates_only():
                qpe = pf.phase_estimation(calculation, PRECISION, level=level, state=state)
            kernel, trotter = Kernel(qpe, calculation), qpe.budget.trotter
            # The distance that holds all of the level but its leak.
            order = np.argsort(-np.abs(kernel.shifts))
            beyond = kernel.weights(kernel.states)[order].cumsum(axis=0).max(axis=1)
            true = abs(kernel.shifts[order][np.argmax(beyond > qpe._readout.leak)])
            model = "selected" if "selected" in trotter.method else "worst level"
            print(
                f"| {name} | {level} | {label} | {model} | {qpe.formula.name}, "
                f"{qpe.time_step:.2g} | {true / trotter.value:.2f} |",
                flush=True,
            )


def main():
    studies = {study.__name__: study for study in (gaps, runs, excited)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--design", action="store_true")
    options = parser.parse_args()
    studies[options.study](DESIGN if options.design else HELD_OUT)


if __name__ == "__main__":
    main()
