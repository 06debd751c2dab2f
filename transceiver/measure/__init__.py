"""This package counts what happened on a link, and works out the figures that follow.

meter.py               turns the receiver's progress into a `Tally`, with the help of the next four
accounts.py            counts air time and latency
counted_symbols.py     decides which symbols R̃ and the capacities are taken over
channel_log.py         remembers what the channel did to each transmission
row_log.py             writes the timeline as flat rows
tally.py, summary.py   the counts, and the figures that users read; histogram.py and wording.py serve them
status.py, monitor.py  a live link's state, for whoever shows it
packet_*.py            the fate of each packet
lateness.py, run_warnings.py   notice when a run is not what the user expects
"""
