"""These helpers read and alter the recording `r` in the working folder."""

import json
from pathlib import Path

import numpy as np
from helpers import read_json

SYMBOLS = 3000
BODY = (1000 - 32) // 8
DECODE = "decode --input r --output out --summary s.json"


def symbols():
    return np.fromfile("r.sigmf-data", "<f4")


def noisy(sigma=1.0):
    clean = symbols()
    return clean + np.random.default_rng(1).normal(0, sigma, len(clean))


def replace_samples(samples, dtype="<f4", **fields):
    np.asarray(samples).astype(dtype).tofile("r.sigmf-data")
    metadata = read_json("r.sigmf-meta")
    metadata["global"] |= {name.replace("__", ":"): value for name, value in fields.items()}
    Path("r.sigmf-meta").write_text(json.dumps(metadata))


def edit_metadata(edit):
    metadata = read_json("r.sigmf-meta")
    edit(metadata)
    Path("r.sigmf-meta").write_text(json.dumps(metadata))


def as_non_conforming(offset=0):
    """Move the samples to another file, with a header before each of two captures and a trailer."""
    raw = Path("r.sigmf-data").read_bytes()
    Path("other.bin").write_bytes(b"RIFF123" + raw[:4000] + b"chunk" + raw[4000:] + b"the end")
    Path("r.sigmf-data").write_bytes(bytes(len(raw)))

    def edit(metadata):
        metadata["global"] |= {"core:dataset": "other.bin", "core:trailing_bytes": 7, "core:offset": offset}
        metadata["captures"] = [
            {"core:sample_start": offset + n, "core:header_bytes": h} for n, h in ((0, 7), (1000, 5))
        ]
        for annotation in metadata["annotations"]:
            annotation["core:sample_start"] += offset

    edit_metadata(edit)
