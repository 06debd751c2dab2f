"""This package turns a file into symbols (encoding.py) and back (decoding.py). layout.py has what both agree on."""
