"""What every layer needs: errors, events, array types, scalars, plain data and the compiler."""
