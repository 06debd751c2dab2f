"""This package holds what every layer needs: errors, the event log, array types, scalars and the compiler."""
