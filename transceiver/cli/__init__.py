"""The `transceiver` command and its dashboard."""
