"""This package is the decoder's SIMD code. It knows one block at a time, and nothing of the window.

bcjr.py          one pass of BCJR over a block
trellis.py       one trellis step, on all lanes at once
odds.py          operations on messages, in either arithmetic
arithmetic.py    the two arithmetics, as Python sees them; fixed_point.py has the instructions of int16
layout.py        which lane holds each bit
permute.py       fetching messages through a permutor
admission.py     from a block's samples to its channel messages
"""
