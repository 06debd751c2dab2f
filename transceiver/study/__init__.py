"""Experiments on the same transmitter and receiver as the live link: sweeps, diagnostics, recordings, benchmarks."""
