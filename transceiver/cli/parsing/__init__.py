"""This package reads the command line. It imports nothing heavy, so that --help is quick.

usage.py             every command and its options
command_options.py   the sets of options that commands share
arguments.py         parses the words, and suggests what a wrong one may have meant
claims.py            checks that no output would land on an input
"""
