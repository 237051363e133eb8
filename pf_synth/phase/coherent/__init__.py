"""Phase estimation in one run, with a clock register and a Fourier transform.

The input is prepared, and the processor runs once with no control. The clock gets a sine window.
Each of its qubits switches between forward and backward evolution, which halves the steps, and a
Fourier transform reads it. The clock has any even number of points up to 64, and beyond that sizes
3% to 6% apart.

A measured Trotter error is the distance from a level that holds 99% of its weight on the kernel's
eigenvectors, at 95% confidence and at the very step returned. So it includes the splitting of a
degenerate level, and resonances. With a state that can be simulated it covers the lowest level with
a weight of 0.1%, and the eight heaviest down to a tenth of the largest. With no state it covers all
levels, and with a `level` that one.
"""
