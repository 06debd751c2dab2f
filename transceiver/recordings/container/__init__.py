"""This package handles the files of a SigMF recording.

names.py      their names
opening.py    finds the metadata and the samples, in a pair of files or in an archive
metadata.py   reads and writes our extension's fields
samples.py    reads the samples piece by piece
"""
