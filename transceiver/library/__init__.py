"""What `transceiver.__all__` offers."""
