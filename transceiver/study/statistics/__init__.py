"""This package turns a point's counts into the figures that users read.

point_result.py   a point's totals, and its error rates
intervals.py      their 95% confidence intervals
bursts.py         burst lengths and the paper's two-state model
paired.py         compares two points frame by frame
latencies.py      the latencies of runs, points and logs, in one form
reports.py        all of a point's figures as plain data, for JSON, pandas and plots
labels.py         the words that tell one curve from another
"""
