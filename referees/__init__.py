"""Models and independent truths, which the tests and the benchmarks share."""
