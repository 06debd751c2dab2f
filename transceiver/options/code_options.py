"""This module builds a `Code` from its options, and the options from a `Code`."""

import dataclasses
from typing import Any

import numpy as np

from ..code.braided_code import Code
from ..code.choices import PERMUTOR_KINDS, OwnDelays, OwnPermutors
from .code_files import read_delays, read_permutors

_READERS = {"permutors": read_permutors, "delays": read_delays}
CODE_FILES = tuple(_READERS)
FILE_OPTIONS = ("snr_trace", *CODE_FILES)


def names_a_file(name: str, value: Any) -> bool:
    return isinstance(value, str) and name in FILE_OPTIONS and not (name == "permutors" and value in PERMUTOR_KINDS)


def read_if_a_file(name: str, value: Any) -> Any:
    """Read the file that one of the code's options names. Any other value is returned as it is."""
    return _READERS[name](value) if name in _READERS and names_a_file(name, value) else value


def code_from_options(options: dict[str, Any]) -> Code:
    """Build the code from options that have been through `parse_options`."""
    names = (field.name for field in dataclasses.fields(Code))
    return Code(**{name: read_if_a_file(name, options[name]) for name in names if name in options})


def options_of_code(code: Code) -> dict[str, Any]:
    """Return the code's options, fit for JSON."""
    own = {name: value for name, value in vars(code).items() if isinstance(value, OwnPermutors | OwnDelays)}
    return vars(code) | {"component": str(code.component)} | {name: np.asarray(own[name]).tolist() for name in own}
