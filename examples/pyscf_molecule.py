"""From a PySCF molecule to a circuit. Needs the extra `chemistry`."""

import pf_synth as pf

try:
    from pyscf import gto, scf
except ImportError:
    raise SystemExit(
        'This example needs PySCF. In the clone, run: pip install ".[chemistry]"'
    ) from None

water = gto.M(atom="O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587", basis="sto-3g", verbose=0)
hamiltonian = pf.as_hamiltonian(scf.RHF(water).run()).active_space(4, electrons=4)
print(hamiltonian, *hamiltonian.notes, sep="\n")

evolution = pf.evolve(hamiltonian, time=5, error=1e-4)
print(evolution)
print("How the error is known:", evolution.accuracy.method)

circuit = hamiltonian.hartree_fock_circuit().compose(evolution.circuit())
print("Gates:", dict(circuit.count_ops()))
print(f"Measured error from Hartree-Fock: {pf.state_error(evolution, 'hartree-fock'):.1e}")
