"""This package is the sliding window decoder. Each layer below uses only those after it.

sliding.py          `SlidingWindowDecoder`, which is all that the rest of the program calls
open_loop.py        decodes a stream that has no feedback, such as a file
algorithms/         the paper's algorithms: the schedules, window extension, the stopping rule and the failure test
window/             the window's messages, and the moves that those algorithms make on them
vector/             BCJR and the arithmetic of messages, as SIMD code
decoder_config.py   the decoder's options
"""
