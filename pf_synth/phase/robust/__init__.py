"""Robust phase estimation with a partly random formula (Günther et al., arXiv:2503.05647).

In each sweep, every term of the tail gets a Poisson number of rotations by one angle τ. Their mean
is the ordinary formula times a damping, so the Trotter error is known as for any other. Each
circuit is a Hadamard test between forward and backward evolution, so only symmetric kernels
compete. The time doubles from round to round, with more shots in the early ones, and the decoder
returns the posterior's mean.

The Trotter error and 4% for synthesis are a bias. Shot noise is estimated from 20,000 simulated
runs of the very decoder, and is added in quadrature under "rms" and plainly otherwise.

Over a time t a tail of one-norm λ damps the signal by exp(-λt (1 + q) tan τ), where q is the mean
square of a sampled term's expectation value. The lost weight leaves a phase of at most 0.35 over
the gap times the time. The declared error leaves that out, so the gap must be well above the
precision.
"""
