"""This package records a live link and replays it.

recorder.py           writes each reception as it arrives
transmissions.py      reads them back
replay.py             runs the usual receiver on them, which gives the live counts if it asks for the same things
passive_receiver.py   decodes them when it would not
"""
