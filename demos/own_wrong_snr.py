"""A receiver that believes in the wrong SNR: python demos/own_wrong_snr.py

Every point has the same noise, so the differences come from the mismatch alone.
"""

from functools import partial

from transceiver import sweep


def mismatched(transmission, error_db):
    return transmission.demap(transmission.received, transmission.esn0_db + error_db)


if __name__ == "__main__":
    errors_db = [-4, -2, 0, 2, 4]
    channels = [partial(mismatched, error_db=error_db) for error_db in errors_db]
    rows = sweep(channel=channels, block_size=2000, window=4, ebn0=0.6, blocks=20, frames=5)
    for error_db, row in zip(errors_db, rows, strict=True):
        print(f"SNR believed {error_db:+} dB off: BER {row['ber']:.4f}")
