"""This module lets a function of numbers take arrays of them."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from .exceptions import UsageError


def _numbers(name: str, value: Any) -> Any:
    try:
        array = np.asarray(value)
        if array.dtype.kind in "iufO":
            array = array.astype(np.float64)
            if not np.isnan(array).any():
                return array
    except (TypeError, ValueError, OverflowError):
        pass
    raise UsageError(f"{name} must be a real number, or an array of them")


def elementwise(function: Callable[..., float]) -> Callable[..., Any]:
    """Wrap a function of numbers so that it takes arrays too.

    Numbers give a number. Arrays are broadcast against each other, and give an array.
    """
    signature = inspect.signature(function)

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        given = signature.bind(*arguments, **keywords).arguments
        names = {name: given.pop(name) for name in given.keys() & {"modulation"}}
        try:
            each = np.broadcast(*(_numbers(name, value) for name, value in given.items()))
            results = [function(**dict(zip(given, map(float, values), strict=True)), **names) for values in each]
        except UsageError:
            raise
        except (ValueError, ArithmeticError):
            raise UsageError(f"{function.__name__} takes rates and counts above 0, in shapes that broadcast") from None
        return np.reshape(results, each.shape) if each.shape else results[0]

    return call
