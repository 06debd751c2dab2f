"""This package reads SNR logs as loggers write them. reader.py is its entry point."""
