"""This module holds codes that do better than the paper's, each with the decoder that it was chosen with."""

from typing import Any

PRESETS: dict[str, dict[str, Any]] = {
    "low-latency": {"block_size": 496, "component": "7/5/1", "permutors": "qc", "window": 6, "message_cap": 12},
    "near-capacity": {"block_size": 8000, "component": "7/1/5", "permutors": "qc", "window": 3},
    "low-latency-2": {
        "block_size": 512,
        "component": "7/5/3",
        "permutors": "qc",
        "parity_memory": 2,
        "information_memory": 1,
        "window": 6,
        "message_cap": 12,
    },
    "low-latency-3": {
        "block_size": 256,
        "component": "7/5/3",
        "permutors": "qc",
        "parity_memory": 8,
        "information_memory": 4,
        "window": 12,
        "look_back": 8,
        "message_cap": 12,
        "failures": 1,
    },
    "near-capacity-2": {
        "block_size": 4160,
        "component": "7/5/3",
        "permutors": "qc",
        "parity_memory": 2,
        "information_memory": 1,
        "window": 6,
    },
}
