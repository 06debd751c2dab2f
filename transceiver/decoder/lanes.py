"""A vector of 16 float32 as a numba value. LLVM lowers it to AVX-512, AVX2, SSE2 or NEON.

Arithmetic on vectors is written as ordinary functions under `@lanewise`. Such a function runs
once, at compile time, on `Lanes` objects whose operators emit one LLVM instruction each. It is
always inlined, and compiles many times faster than numba's own inlining.
"""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar, cast, get_args, get_type_hints

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16

Function = TypeVar("Function", bound=Callable[..., Any])

_INT, _LONG = ir.IntType(32), ir.IntType(64)
_FLOATS, _INTS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(_INT, LANES)
_FINITE = ("nnan", "ninf", "nsz")
_builder: ContextVar[ir.IRBuilder] = ContextVar("builder")


class _LanesType(types.Type):
    pass


_lanes = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


class Lanes:
    """Sixteen float32 values, while the code that computes them is being generated."""

    def __init__(self, value: Lanes | float | ir.Value) -> None:
        if isinstance(value, int | float):
            value = ir.Constant(_FLOATS, [float(value)] * LANES)
        self.value: ir.Value = value.value if isinstance(value, Lanes) else value

    def _apply(self, instruction: str, other: Lanes | float) -> Lanes:
        emit = getattr(_builder.get(), instruction)
        return Lanes(emit(self.value, Lanes(other).value, flags=("contract", *_FINITE)))

    def __add__(self, other: Lanes | float) -> Lanes:
        return self._apply("fadd", other)

    def __sub__(self, other: Lanes | float) -> Lanes:
        return self._apply("fsub", other)

    def __mul__(self, other: Lanes | float) -> Lanes:
        return self._apply("fmul", other)

    def __truediv__(self, other: Lanes | float) -> Lanes:
        return self._apply("fdiv", other)


def where_less(x: Lanes | float, y: Lanes | float, then: Lanes | float, otherwise: Lanes | float) -> Lanes:
    builder = _builder.get()
    less = builder.fcmp_ordered("<", Lanes(x).value, Lanes(y).value, flags=_FINITE)
    return Lanes(builder.select(less, Lanes(then).value, Lanes(otherwise).value))


def minimum(x: Lanes, y: Lanes | float) -> Lanes:
    return where_less(x, y, x, y)


def maximum(x: Lanes, y: Lanes | float) -> Lanes:
    return where_less(y, x, x, y)


def shuffle(x: Lanes, y: Lanes, picks: list[int]) -> Lanes:
    """Lane i of the result is lane `picks[i]` of x followed by y."""
    return Lanes(_builder.get().shuffle_vector(x.value, y.value, ir.Constant(_INTS, picks)))


def _ints(value: int) -> ir.Constant:
    return ir.Constant(_INTS, [value] * LANES)


def power_of_two_towards(x: Lanes, exponent: int) -> Lanes:
    """The power of two that brings x into [2**exponent, 2**(exponent + 1)): exact, and no division."""
    builder = _builder.get()
    field = builder.and_(builder.bitcast(x.value, _INTS), _ints(0xFF << 23))
    return Lanes(builder.bitcast(builder.sub(_ints((254 + exponent) << 23), field), _FLOATS))


def split_exponent(x: Lanes) -> tuple[Lanes, Lanes]:
    """(m, e) with x = m * 2**e and 1 <= m < 2, for positive x."""
    builder = _builder.get()
    field = builder.lshr(builder.bitcast(x.value, _INTS), _ints(23))
    return x * power_of_two_towards(x, 0), Lanes(builder.sitofp(field, _FLOATS)) - 127


def split_power(x: Lanes) -> tuple[Lanes, Lanes]:
    """(f, 2**n) with x = n + f, n whole and |f| <= 1/2, for |x| < 126."""
    builder = _builder.get()
    field = builder.fptosi((x + 127.5).value, _INTS)
    whole = Lanes(builder.sitofp(field, _FLOATS)) - 127
    return x - whole, Lanes(builder.bitcast(builder.shl(field, _ints(23)), _FLOATS))


def _numba_type(annotation: Any) -> Any:
    return _lanes if annotation is Lanes else types.Tuple([_numba_type(a) for a in get_args(annotation)])


def lanewise(function: Function) -> Function:
    """Make a function of vectors, or of tuples of them, callable from compiled code."""
    result_type = _numba_type(get_type_hints(function)["return"])

    @wraps(function)
    def typer(*_: Any) -> Any:
        return result_type

    typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: typer)

    @lower_builtin(function, types.VarArg(types.Any))
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        def unpack(value: ir.Value) -> Any:
            if value.type == _FLOATS:
                return Lanes(value)
            return tuple(unpack(part) for part in cgutils.unpack_tuple(builder, value))

        def pack(value: Any, numba_type: Any) -> ir.Value:
            if isinstance(value, Lanes):
                return value.value
            return context.make_tuple(builder, numba_type, list(map(pack, value, numba_type)))

        _builder.set(builder)
        return pack(function(*map(unpack, arguments)), result_type)

    return function


def _primitive(typer: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(typer))


def _address(context: Any, builder: ir.IRBuilder, array_type: Any, array: ir.Value, index: ir.Value) -> ir.Value:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _FLOATS.as_pointer())


@_primitive
def load(_: Any, array: Any, index: Any) -> Any:
    """array.flat[index : index + LANES], unchecked."""

    def generate(context: Any, builder: ir.IRBuilder, _: Any, arguments: Any) -> ir.Value:
        return builder.load(_address(context, builder, array, *arguments), align=4, typ=_FLOATS)

    return _lanes(array, types.intp), generate


@_primitive
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """array.flat[index : index + LANES] = value, unchecked."""

    def generate(context: Any, builder: ir.IRBuilder, _: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=4)

    return types.void(array, types.intp, _lanes), generate


@_primitive
def gather(_: Any, array: Any, table: Any, index: Any) -> Any:
    """array.flat[table.flat[index : index + LANES]], unchecked.

    Sixteen plain loads: they overlap with arithmetic, as a microcoded gather instruction does not.
    """

    def generate(context: Any, builder: ir.IRBuilder, _: Any, arguments: Any) -> ir.Value:
        values = context.make_array(array)(context, builder, arguments[0]).data
        places = builder.gep(context.make_array(table)(context, builder, arguments[1]).data, [arguments[2]])
        # Loads are the bottleneck, so the places are fetched eight bytes at a time.
        words, width = builder.bitcast(places, _LONG.as_pointer()), table.dtype.bitwidth
        shifts = range(0, 64, width)[:: 1 if sys.byteorder == "little" else -1]
        vector = ir.Constant(_FLOATS, None)
        for i in range(0, LANES, len(shifts)):
            word = builder.load(builder.gep(words, [_INT(i // len(shifts))]), align=2, typ=_LONG)
            for j, shift in enumerate(shifts):
                place = builder.and_(builder.lshr(word, _LONG(shift)), _LONG(2**width - 1))
                vector = builder.insert_element(vector, builder.load(builder.gep(values, [place])), _INT(i + j))
        return vector

    return _lanes(array, table, types.intp), generate


@_primitive
def splat(_: Any, value: Any) -> Any:
    """One number in every lane."""

    def generate(_: Any, builder: ir.IRBuilder, __: Any, arguments: Any) -> ir.Value:
        first = builder.insert_element(ir.Constant(_FLOATS, None), arguments[0], _INT(0))
        return builder.shuffle_vector(first, first, _ints(0))

    return _lanes(types.float32), generate


@_primitive
def lane(_: Any, vector: Any, index: Any) -> Any:
    """The number in one lane."""

    def generate(_: Any, builder: ir.IRBuilder, __: Any, arguments: Any) -> ir.Value:
        return builder.extract_element(*arguments)

    return types.float32(_lanes, types.intp), generate


@_primitive
def anywhere(_: Any, vector: Any) -> Any:
    """Is any lane positive?"""

    def generate(_: Any, builder: ir.IRBuilder, __: Any, arguments: Any) -> ir.Value:
        mask = builder.bitcast(builder.fcmp_ordered(">", arguments[0], Lanes(0).value), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(_lanes), generate


@lanewise
def sum_across(x: Lanes) -> Lanes:
    """The sum of all lanes, in every lane."""
    for distance in (8, 4, 2, 1):
        x = x + shuffle(x, x, [i ^ distance for i in range(LANES)])
    return x
