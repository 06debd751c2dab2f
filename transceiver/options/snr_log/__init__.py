"""SNR logs as loggers write them."""
