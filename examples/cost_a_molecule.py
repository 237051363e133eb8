"""What phase estimation of LiH's ground state costs, at chemical accuracy."""

from pathlib import Path

import pf_synth as pf

CHEMICAL_ACCURACY = 1.6e-3  # hartree

molecule = pf.load(Path(__file__).parent / "data" / "lih.fcidump")
hamiltonian = molecule.active_space([1, 2, 5])  # the sigma orbitals above the lithium core
print(hamiltonian)

qpe = pf.phase_estimation(hamiltonian, precision=CHEMICAL_ACCURACY)
print(f"Input: {qpe.state}. Energies from {qpe.window.low:.3f} to {qpe.window.high:.3f} hartree.")
print(f"Error {qpe.accuracy} {qpe.accuracy.method}")

plans = {
    "chosen": qpe,
    "second order": pf.phase_estimation(hamiltonian, CHEMICAL_ACCURACY, formula="Strang"),
    "99.9% confident": pf.phase_estimation(
        hamiltonian, CHEMICAL_ACCURACY, formula=qpe.formula, confidence=0.999
    ),
}
for title, plan in plans.items():
    counts = plan.counts
    print(
        f"{title:>15}: {plan.formula.name} x {plan.steps:,}, {counts.qubits} qubits, "
        f"{counts.rotations:,} rotations, {counts.cx:,} CX, {counts.t_gates:.2g} T gates"
    )
