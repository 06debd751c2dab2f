"""This package holds the decoding window.

state.py         the arrays of messages
connections.py   where each component decoder finds the other's messages
moves.py         admitting a block, clearing its messages, and visiting it
decisions.py     from a block's messages to its LLRs and its bits
extrinsics.py    a block's messages as plain LLRs, for a user's own schedule
pairs.py         decodes pairs beside the trellises; refiner.py calls it during a visit
"""
