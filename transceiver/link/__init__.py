"""The state machines put to work: in a plain loop, as trio tasks over memory channels, and over TCP."""
