"""This package holds all that differs between Linux, Windows and macOS. The rest of the source does not ask which it
runs on.
"""
