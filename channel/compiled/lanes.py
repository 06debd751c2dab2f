"""This module provides a vector of 16 floats, or of 32 words of 16 bits, as a numba value.

LLVM lowers it to AVX-512, AVX2, SSE2 or NEON.

Arithmetic on vectors is written as ordinary functions under `@lanewise`. Such a function runs
once, at compile time, on `Lanes` objects whose operators emit one LLVM instruction each. It is
always inlined, and compiles many times faster than numba's own inlining.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar, cast, get_args, get_type_hints

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .constants import value_of

LANES = 16
ROUNDER = 1.5 * 2**23  # a float this large has no fraction, and its low bits are the whole number added to it

Function = TypeVar("Function", bound=Callable[..., Any])
TupleLength = Callable[[Any], int]

INT = ir.IntType(32)
LONG = ir.IntType(64)
FLOATS = ir.VectorType(ir.FloatType(), LANES)
DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
INTS = ir.VectorType(INT, LANES)
WORDS = ir.VectorType(ir.IntType(16), 2 * LANES)
_FINITE = ("nnan", "ninf", "nsz")
_builder: ContextVar[ir.IRBuilder] = ContextVar("builder")
_share_of_width: ContextVar[float] = ContextVar("share_of_width", default=1.0)


class _LanesType(types.Type):
    pass


SINGLE = _LanesType("Lanes")
DOUBLE = _LanesType("DoubleLanes")
WORD = _LanesType("WordLanes")
VECTORS = {SINGLE: FLOATS, DOUBLE: DOUBLES, WORD: WORDS}
LANES_OF = {types.float32: SINGLE, types.float64: DOUBLE, types.int16: WORD}


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, VECTORS[numba_type])


class Lanes:
    """This stands for a vector, while the code that computes it is being generated.

    Float64 ones widen what they meet.
    """

    def __init__(self, value: Lanes | float | ir.Value) -> None:
        if isinstance(value, int | float):
            value = ir.Constant(FLOATS, [float(value)] * LANES)
        self.value: ir.Value = value.value if isinstance(value, Lanes) else value

    @property
    def is_words(self) -> bool:
        return bool(self.value.type.element == WORDS.element)

    @property
    def is_doubles(self) -> bool:
        return bool(self.value.type.element == DOUBLES.element)

    @property
    def is_constant(self) -> bool:
        """Return whether the vector is a constant, which has one number in all its lanes."""
        return isinstance(self.value, ir.Constant)

    @property
    def count(self) -> int:
        return int(self.value.type.count)

    def in_precision_of(self, kind: ir.VectorType) -> Lanes:
        if self.value.type.element == kind.element:
            return self
        convert = _builder.get().fptrunc if self.is_doubles else _builder.get().fpext
        return Lanes(convert(self.value, ir.VectorType(kind.element, self.count)))

    def _apply(self, instruction: str, other: Lanes | float) -> Lanes:
        return Lanes(getattr(_builder.get(), instruction)(*alike(self, other), flags=("contract", *_FINITE)))

    def __add__(self, other: Lanes | float) -> Lanes:
        return self._apply("fadd", other)

    def __sub__(self, other: Lanes | float) -> Lanes:
        return self._apply("fsub", other)

    def __mul__(self, other: Lanes | float) -> Lanes:
        return self._apply("fmul", other)

    def __truediv__(self, other: Lanes | float) -> Lanes:
        return self._apply("fdiv", other)


class Singles(Lanes):
    """As the annotation of a result, this means sixteen float32, whatever the arguments are."""


def current_builder() -> ir.IRBuilder:
    return _builder.get()


@contextmanager
def at_half_width() -> Iterator[None]:
    """Make numbers and constants as wide as half a vector, within this context."""
    token = _share_of_width.set(0.5)
    try:
        yield
    finally:
        _share_of_width.reset(token)


def alike(x: Lanes | float, y: Lanes | float) -> tuple[ir.Value, ir.Value]:
    """Return both as vectors of one type, which is the more precise of theirs."""
    vectors = [z for z in (x, y) if isinstance(z, Lanes)]
    if any(vector.is_words for vector in vectors):
        whole = WORDS
    elif any(vector.is_doubles for vector in vectors):
        whole = DOUBLES
    else:
        whole = FLOATS
    kind = ir.VectorType(whole.element, int(whole.count * _share_of_width.get()))

    def converted(z: Lanes | float) -> ir.Value:
        if not isinstance(z, Lanes):
            return ir.Constant(kind, [z if whole == WORDS else float(z)] * kind.count)
        if z.is_constant:
            return converted(z.value.constant[0].constant)
        return z.in_precision_of(kind).value

    return converted(x), converted(y)


def where_less(x: Lanes | float, y: Lanes | float, then: Lanes | float, otherwise: Lanes | float) -> Lanes:
    builder = _builder.get()
    left, right = alike(x, y)
    if Lanes(left).is_words:
        is_less = builder.icmp_signed("<", left, right)
    else:
        is_less = builder.fcmp_ordered("<", left, right, flags=_FINITE)
    return Lanes(builder.select(is_less, *alike(then, otherwise)))


def _call(intrinsic_name: str, *operands: Lanes | float) -> Lanes:
    builder = _builder.get()
    signature = ir.FunctionType(FLOATS, [FLOATS] * len(operands))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{intrinsic_name}.v{LANES}f32")
    return Lanes(builder.call(function, [Lanes(operand).value for operand in operands]))


def fused(x: Lanes, y: Lanes | float, z: Lanes | float) -> Lanes:
    """Return x * y + z, rounded once if the processor has FMA."""
    return _call("fmuladd", x, y, z)


def exact_product(x: Lanes, y: Lanes | float) -> Lanes:
    """Return the product, rounded by itself. The operator would leave the compiler free to fuse it with a sum."""
    return Lanes(_builder.get().fmul(*alike(x, y)))


def square_root(x: Lanes) -> Lanes:
    return _call("sqrt", x)


def from_unsigned(x: Lanes) -> Lanes:
    """Return the nearest floats to the 32-bit whole numbers whose bits these lanes hold."""
    return Lanes(_builder.get().uitofp(_as_integers(x), FLOATS))


def minimum(x: Lanes, y: Lanes | float) -> Lanes:
    return where_less(x, y, x, y)


def maximum(x: Lanes, y: Lanes | float) -> Lanes:
    return where_less(y, x, x, y)


def shuffle(x: Lanes, y: Lanes, picks: list[int]) -> Lanes:
    """Return a vector whose lane i is lane `picks[i]` of x followed by y."""
    return Lanes(_builder.get().shuffle_vector(x.value, y.value, ir.Constant(ir.VectorType(INT, len(picks)), picks)))


def _ints(value: int, element: ir.IntType = INT, count: int = LANES) -> ir.Constant:
    return ir.Constant(ir.VectorType(element, count), [value] * count)


def _as_integers(x: Lanes) -> ir.Value:
    return _builder.get().bitcast(x.value, ir.VectorType(LONG if x.is_doubles else INT, x.count))


def rescaled(x: Lanes, like: Lanes, exponent: int) -> Lanes:
    """Return x times the power of two that brings `like` into [2**exponent, 2**(exponent + 1)).

    It adds to the exponent's bits, which is exact and leaves the multipliers free. The result must be a normal number.
    """
    builder = _builder.get()
    word, shift, bias = (LONG, 52, 1023) if x.is_doubles else (INT, 23, 127)
    field = builder.and_(_as_integers(like), _ints((2 * bias + 1) << shift, word, x.count))
    step = builder.sub(_ints((bias + exponent) << shift, word, x.count), field)
    return Lanes(builder.bitcast(builder.add(_as_integers(x), step), x.value.type))


def _choose_as_integers(comparison: str, x: Lanes, y: Lanes) -> Lanes:
    """Choose between positive floats by comparing their bits as integers.

    Positive floats are in the order of their bits as integers, which compare sooner and on more execution ports.
    """
    builder = _builder.get()
    first = _as_integers(x)
    second = _as_integers(y)
    chosen = builder.select(builder.icmp_signed(comparison, first, second), first, second)
    return Lanes(builder.bitcast(chosen, x.value.type))


def greatest_positive(values: Sequence[Lanes]) -> Lanes:
    half = len(values) // 2
    if half == 0:
        return values[0]
    return _choose_as_integers(">", greatest_positive(values[:half]), greatest_positive(values[half:]))


def clamp_positive(low: Lanes, x: Lanes, high: Lanes) -> Lanes:
    return _choose_as_integers(">", low, _choose_as_integers("<", high, x))


def split_exponent(x: Lanes) -> tuple[Lanes, Lanes]:
    """Return (m, e) with x = m * 2**e and 1 <= m < 2, for positive x."""
    builder = _builder.get()
    field = builder.lshr(builder.bitcast(x.value, INTS), _ints(23))
    return rescaled(x, x, 0), Lanes(builder.sitofp(field, FLOATS)) - 127


def split_power(x: Lanes) -> tuple[Lanes, Lanes]:
    """Return (f, 2**n) with x = n + f, n whole and |f| <= 1/2, for |x| < 126."""
    builder = _builder.get()
    field = builder.fptosi((x + 127.5).value, INTS)
    whole = Lanes(builder.sitofp(field, FLOATS)) - 127
    return x - whole, Lanes(builder.bitcast(builder.shl(field, _ints(23)), FLOATS))


class Buffer:
    """A buffer is an array of float32, float64 or int16, as a `@lanewise` function sees it. Nothing is checked."""

    def __init__(self, data: ir.Value, kind: ir.VectorType) -> None:
        self._data = data
        self._kind = kind

    def _pointer(self, index: ir.Value | int) -> ir.Value:
        return _builder.get().gep(self._data, [LONG(index) if isinstance(index, int) else index])

    def at(self, index: ir.Value | int) -> Buffer:
        return Buffer(self._pointer(index), self._kind)

    def load(self, vector: int = 0) -> Lanes:
        address = _builder.get().bitcast(self._pointer(self._kind.count * vector), self._kind.as_pointer())
        return Lanes(_builder.get().load(address, align=2, typ=self._kind))

    def store(self, value: Lanes, vector: int = 0) -> None:
        """Store a vector. One that is narrower than a whole vector fills only the start of its place."""
        address = _builder.get().bitcast(self._pointer(self._kind.count * vector), value.value.type.as_pointer())
        _builder.get().store(value.value, address, align=2)

    def load_into_every_lane(self, index: int) -> Lanes:
        builder = _builder.get()
        first = builder.insert_element(ir.Constant(self._kind, None), builder.load(self._pointer(index)), INT(0))
        return shuffle(Lanes(first), Lanes(first), [0] * self._kind.count)

    def store_lane(self, value: Lanes, lane: int, index: int) -> None:
        _builder.get().store(_builder.get().extract_element(value.value, INT(lane)), self._pointer(index))


def _result_type(annotation: Any, arguments: tuple[Any, ...], tuple_length: TupleLength | None) -> Any:
    """Return the type of a function's result, which is words if any argument is.

    The vectors of a `tuple[Lanes, ...]` are also float64 if any argument is.
    """
    if annotation is Singles:
        return SINGLE
    if annotation is type(None):
        return types.none
    elements = (getattr(argument, "dtype", argument) for argument in arguments)
    kinds = {LANES_OF.get(element, element) for element in elements}
    if annotation is Lanes:
        return WORD if WORD in kinds else SINGLE
    if ... not in get_args(annotation):
        return types.Tuple([_result_type(part, arguments, tuple_length) for part in get_args(annotation)])
    assert tuple_length is not None
    kind = next(kind for kind in (WORD, DOUBLE, SINGLE) if kind in kinds or kind == SINGLE)
    return types.UniTuple(kind, tuple_length(value_of(arguments[0])))


def lanewise(function: Function, tuple_length: TupleLength | None = None) -> Function:
    """Make a function callable from compiled code. It may take vectors, tuples of them, arrays, indices and constants.

    One that returns a `tuple[Lanes, ...]` takes a constant first, from whose value `tuple_length` says how many.
    """
    annotation = get_type_hints(function)["return"]

    @wraps(function)
    def typer(*arguments: Any) -> Any:
        return _result_type(annotation, arguments, tuple_length)

    typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: typer)

    @lower_builtin(function, types.VarArg(types.Any))
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        def unpack(value: ir.Value, kind: Any) -> Any:
            if isinstance(kind, types.Array):
                data = context.make_array(kind)(context, builder, value).data
                return Buffer(data, VECTORS[LANES_OF[kind.dtype]])
            if isinstance(kind, types.BaseNamedTuple):
                return value_of(kind)
            if isinstance(kind, types.BaseTuple):
                return tuple(map(unpack, cgutils.unpack_tuple(builder, value), kind))
            return context.cast(builder, value, kind, types.intp) if isinstance(kind, types.Integer) else Lanes(value)

        def pack(value: Any, kind: Any) -> ir.Value:
            if isinstance(value, Lanes):
                return value.in_precision_of(context.get_value_type(kind)).value
            return (
                context.get_dummy_value()
                if value is None
                else context.make_tuple(builder, kind, list(map(pack, value, kind)))
            )

        _builder.set(builder)
        return pack(function(*map(unpack, arguments, signature.args)), signature.return_type)

    return function


@lanewise
def load(array: Any, index: Any) -> Lanes:
    """Return the vector that starts at array.flat[index]."""
    return Lanes(array.at(index).load())


@lanewise
def store(array: Any, index: Any, value: Lanes) -> None:
    array.at(index).store(value)


@lanewise
def plus(x: Lanes, y: Lanes) -> Lanes:
    return x + y


@lanewise
def sum_across(x: Lanes) -> Lanes:
    """Return the sum of all lanes, in every lane."""
    for distance in (8, 4, 2, 1):
        x = x + shuffle(x, x, [i ^ distance for i in range(LANES)])
    return x


def primitive(typer: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(typer))


@primitive
def splat(_: Any, value: Any) -> Any:
    """Return a vector with one number in every lane."""

    def generate(_: Any, builder: ir.IRBuilder, __: Any, arguments: Any) -> ir.Value:
        first = builder.insert_element(ir.Constant(FLOATS, None), arguments[0], INT(0))
        return builder.shuffle_vector(first, first, _ints(0))

    return SINGLE(types.float32), generate


@primitive
def lanes_in(_: Any, array: Any) -> Any:
    """Return how many of this array's elements fit a vector. The number is known when the code is compiled."""
    return types.intp(array), lambda *_: LONG(VECTORS[LANES_OF[array.dtype]].count)


@primitive
def lane(_: Any, vector: Any, index: Any) -> Any:
    """Return the number in one lane."""

    def generate(_: Any, builder: ir.IRBuilder, __: Any, arguments: Any) -> ir.Value:
        return builder.extract_element(*arguments)

    return types.float32(SINGLE, types.intp), generate


@primitive
def anywhere(_: Any, vector: Any) -> Any:
    """Return whether any lane is positive."""

    def generate(_: Any, builder: ir.IRBuilder, __: Any, arguments: Any) -> ir.Value:
        compare = builder.icmp_signed if vector == WORD else builder.fcmp_ordered
        is_positive = compare(">", arguments[0], ir.Constant(VECTORS[vector], None))
        mask = builder.bitcast(is_positive, ir.IntType(VECTORS[vector].count))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(vector), generate
