"""This package holds the public functions and classes for one link (api.py), the codec and the modem."""
