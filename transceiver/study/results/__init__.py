"""This package keeps a sweep's counts.

batch.py      what some consecutive frames of one point added up to
rows.py       a batch as a row of CSV, with a checksum
overlaps.py   chooses among rows so that no frame counts twice
store.py      the results file, which is read, appended to and merged
"""
