"""All that touches signals, the standard streams and the terminal."""
