"""The compressed double factorisation: a few full-rank fragments, fitted to the integrals.

L-BFGS lowers the distance from the integrals, starting from the largest Cholesky vectors of what is
lacking. Pairs of orbitals between which electrons move weigh most, and a ridge keeps the fragments
small, since large ones that cancel have a large Trotter error. The mean field of what is lost moves
into the one-body part. An evolution adds fragments for as long as that pays.

`auto` wants dense integrals, and an error for each unit of time of at least 2e-4 of the largest. It
then tries an evolution from 10 orbitals, and no other splitting from 14; on a sparse device, from 4
and 8. Phase estimation tries it from 8.
"""
