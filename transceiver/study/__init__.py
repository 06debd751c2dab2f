"""This package holds experiments on the same transmitter and receiver as the live link.

api.py         `sweep`, `trace`, `plot` and `read_results`, as Python programs call them
sweeps/        turns options into points, and runs their frames on local processes or on a cluster
results/       keeps the counts in a CSV file that can be resumed and merged
statistics/    works out error rates, intervals and bursts from the counts
traces/        replays one frame, block by block
formats/       reads the files that a run writes, and exchanges curves with other tools
plots/         draws all of those; plot_kinds.py names the kinds without importing matplotlib
benchmark.py   measures speed
"""
