"""Perturbation theory: a molecule's errors in a correlated state near Hartree-Fock.

Selected determinants serve Pauli splittings of up to 62 qubits and 400,000 terms. Up to 20,000 are
chosen by their coupling to the state, and the formula runs on the projected fragments. If they miss
a share m of the couplings, the error is divided by (1 - m)^(k / 4) at order k.

Double excitations serve any size, and are far less sharp on Pauli splittings. The determinant is
relaxed, and may break the spins' symmetry. The ground state adds the amplitudes of
distinguishable-cluster theory (Kats, J. Chem. Phys. 141, 061101), which stays finite where bonds
break. The formula runs exactly on the mean field, and on 400 sampled excitations as two-level
systems. Up to second order, the commutators of a factorisation's fragments are added whole.

What a compression or a cut loses is charged too: to an energy by the doubt in its mean and by its
second-order shift, and to an evolution by what it excites. Neither model can place a resonance,
since a gap may be 15% off, so the step is kept short enough for levels that are spread evenly round
one.

From Hartree-Fock, selected determinants cover the levels that Lanczos iteration resolves, and
double excitations only the ground state. An excited root needs a CI vector for an estimate of its
own. Otherwise it gets the worst level's, since its error can be a hundred times the lowest's.
"""
