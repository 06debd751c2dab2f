"""The link over TCP. docs/wire.md specifies the protocol."""
