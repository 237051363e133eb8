"""Phase estimation in one run, with a clock register and a Fourier transform."""
