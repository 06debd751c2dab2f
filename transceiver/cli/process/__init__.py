"""This package holds all that touches signals (signals.py), the standard streams (writers.py) and the terminal."""
