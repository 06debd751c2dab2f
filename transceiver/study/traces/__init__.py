"""This package replays one frame of a sweep: frame_choice.py finds it, and frame_trace.py watches it decode."""
