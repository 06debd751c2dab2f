"""This package is the link protocol, as two state machines without I/O, clocks or trio.

The receiver decides and the transmitter obeys. The receiver *grants* blocks, asks for a *repair*
(more symbols of blocks in its window) or orders a *restart* (a new epoch, from the zero superstate).
The transmitter handles these strictly in order, so each side's output depends on its input sequence
alone: one seed gives the same run over memory channels, over TCP and in a sweep.

Waiting for each other after every block would leave a core idle. So a grant may also invite
*drafts*: the blocks that will be granted next if nothing goes wrong. A repair or restart withdraws
the drafts, so they were never on the air, and no count depends on them.
"""
