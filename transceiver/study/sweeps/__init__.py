"""This package runs a sweep.

plan.py         expands lists, ranges and TOML files into points
point.py        one configuration, and the key that names it in results
frames.py       simulates a point's frames
point_runs.py   decides which frames a results file still lacks, and hands them to the workers
workers.py      runs them on local processes; cluster.py runs them on Dask
"""
