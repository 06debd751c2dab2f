"""This package estimates gain, phase and noise level: bpsk.py and qam.py if they are steady, and drift.py if not."""
