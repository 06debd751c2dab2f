"""This package writes and reads SigMF recordings, of which there are two kinds.

encoded_file/   a file encoded as symbols for someone else's channel, and decoded again
live/           all that a live receiver got, and its replay
container/      the SigMF files themselves, for both kinds
estimation/     the gain, phase and noise level of samples that come with none
"""
