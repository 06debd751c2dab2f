"""From the code's options to a Code, and back."""

import dataclasses
from typing import Any

import numpy as np

from ..code.config import PERMUTOR_KINDS, Code
from .permutor_file import read_permutors


def names_a_file(name: str, value: Any) -> bool:
    return isinstance(value, str) and (name == "snr_trace" or (name == "permutors" and value not in PERMUTOR_KINDS))


def with_permutors_read(value: Any) -> Any:
    return read_permutors(value) if names_a_file("permutors", value) else value


def code_from_options(options: dict[str, Any]) -> Code:
    """`options` have been through `parse_options`."""
    given = {field.name: options[field.name] for field in dataclasses.fields(Code) if field.name in options}
    return Code(**given | {"permutors": with_permutors_read(given.get("permutors", Code.permutors))})


def options_of_code(code: Code) -> dict[str, Any]:
    """Fit for JSON."""
    permutors = code.permutors if isinstance(code.permutors, str) else np.asarray(code.permutors).tolist()
    return vars(code) | {"component": str(code.component), "permutors": permutors}
