"""pf_synth against Qiskit, qiskit-omelyan, ffsim and Aer. See docs/benchmarks.md."""
