"""This package defines the braided convolutional code, and encodes it.

braided_code.py, choices.py        `Code`, and what it can be built from
component.py, component_type.py    the component code, and the same as a constant of the compiler
permutors.py, quasi_cyclic.py      the three permutors
delays.py                          the braiding
own_tables.py                      checks a user's own permutors and delays
encoder.py                         the encoder
order.py                           the order in which a block's coded bits are sent
pairs.py                           the pairs that may follow a block's 3T coded bits
crc.py                             the CRC in each checked block
"""
