"""This module fetches a vector of messages through a permutor."""

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from channel.compiled.lanes import FLOATS, INT, INTS, LANES, LANES_OF, LONG, VECTORS, WORDS, primitive
from channel.compiled.registers import processor_has, vector_fits_a_register

PREFETCH_STEPS = 16  # a quasi-cyclic table must be followed by this many readable entries
_BYTE = ir.IntType(8)


def _prefetch(builder: ir.IRBuilder, address: ir.Value) -> None:
    """Prefetch an address, since the processor cannot guess a permutor's next place."""
    pointer = _BYTE.as_pointer()
    prefetch = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(ir.VoidType(), [pointer, INT, INT, INT]), "llvm.prefetch.p0"
    )
    builder.call(prefetch, [builder.bitcast(address, pointer), INT(0), INT(3), INT(1)])  # read, keep, data


def _gather(builder: ir.IRBuilder, values: ir.Value, places: ir.Value, width: int, kind: ir.VectorType) -> ir.Value:
    """Gather by sixteen plain loads, which overlap with arithmetic as a microcoded gather instruction does not."""
    # Loads are the bottleneck, so the places are fetched eight bytes at a time.
    words = builder.bitcast(places, LONG.as_pointer())
    shifts = range(0, 64, width)[:: 1 if sys.byteorder == "little" else -1]
    vector = ir.Constant(kind, None)
    for i in range(0, LANES, len(shifts)):
        word = builder.load(builder.gep(words, [INT(i // len(shifts))]), align=2, typ=LONG)
        for j, shift in enumerate(shifts):
            place = builder.and_(builder.lshr(word, LONG(shift)), LONG(2**width - 1))
            vector = builder.insert_element(vector, builder.load(builder.gep(values, [place])), INT(i + j))
    return vector


def _load(builder: ir.IRBuilder, values: ir.Value, place: ir.Value, kind: ir.VectorType) -> ir.Value:
    return builder.load(builder.bitcast(builder.gep(values, [place]), kind.as_pointer()), align=2, typ=kind)


def _counting_from(builder: ir.IRBuilder, number: ir.Value, kind: ir.VectorType) -> ir.Value:
    start = builder.insert_element(ir.Constant(kind, None), builder.trunc(number, kind.element), INT(0))
    start = builder.shuffle_vector(start, start, ir.Constant(ir.VectorType(INT, kind.count), None))
    return builder.add(start, ir.Constant(kind, [*range(kind.count)]))


def _picked(builder: ir.IRBuilder, instruction: str, vector: ir.Value, picks: ir.Value) -> ir.Value:
    """Emit one of x86's shuffles, in which `picks` say at run time where each lane of the result comes from."""
    signature = ir.FunctionType(vector.type, [vector.type, picks.type])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.x86.{instruction}")
    return builder.call(function, [vector, picks])


def _rotate_on_avx512(builder: ir.IRBuilder, values: ir.Value, first: ir.Value, kind: ir.VectorType) -> ir.Value:
    sixteen = _load(builder, values, builder.and_(first, INT(-LANES)), kind)
    if kind == FLOATS:
        return _picked(builder, "avx512.permvar.sf.512", sixteen, _counting_from(builder, first, INTS))
    return _picked(builder, "avx512.permvar.hi.256", sixteen, _counting_from(builder, first, kind))


def _rotate_floats_on_avx2(builder: ir.IRBuilder, values: ir.Value, first: ir.Value) -> ir.Value:
    """Rotate sixteen floats: turn each eight, and swap the lanes that wrap round. This reads just one cache line."""
    half = LANES // 2
    eight = ir.VectorType(FLOATS.element, half)
    picks = _counting_from(builder, builder.and_(first, INT(half - 1)), ir.VectorType(INT, half))
    start = builder.and_(first, INT(-half))
    own = _picked(builder, "avx2.permps", _load(builder, values, start, eight), picks)
    other = _picked(builder, "avx2.permps", _load(builder, values, builder.xor(start, INT(half)), eight), picks)
    before_wrap = builder.icmp_signed("<", picks, ir.Constant(picks.type, [half] * half))
    lower = builder.select(before_wrap, own, other)
    upper = builder.select(before_wrap, other, own)
    return builder.shuffle_vector(lower, upper, ir.Constant(INTS, [*range(LANES)]))


def _byte_picks(builder: ir.IRBuilder, eight: int) -> ir.Value:
    """Return a table that goes twice through the bytes of sixteen words.

    It has each byte's place in this eight, or -1, which picks a zero.
    """
    name = f"byte_picks_{eight}"
    if name not in builder.module.globals:
        picks = [byte % 16 if byte // 16 == eight else -1 for byte in range(32)] * 2
        table = cgutils.global_constant(builder.module, name, ir.Constant(ir.ArrayType(_BYTE, len(picks)), picks))
        table.align = len(picks)  # one cache line
    return builder.bitcast(builder.module.globals[name], WORDS.element.as_pointer())


def _rotate_words_on_avx2(builder: ir.IRBuilder, values: ir.Value, first: ir.Value, kind: ir.VectorType) -> ir.Value:
    """Rotate sixteen words.

    AVX2 picks bytes only within each half of a register, so each eight words are copied to both halves.
    """
    start = builder.and_(first, INT(-LANES))
    turn = builder.and_(first, INT(LANES - 1))
    parts = []
    for eight in range(2):
        words = _load(builder, values, builder.add(start, INT(8 * eight)), ir.VectorType(_BYTE, 16))
        twice = builder.shuffle_vector(words, words, ir.Constant(ir.VectorType(INT, 32), [*range(16)] * 2))
        picks = _load(builder, _byte_picks(builder, eight), turn, twice.type)
        parts.append(_picked(builder, "avx2.pshuf.b", twice, picks))
    return builder.bitcast(builder.or_(*parts), kind)


def _rotate_by_loads(builder: ir.IRBuilder, values: ir.Value, first: ir.Value, kind: ir.VectorType) -> ir.Value:
    """Rotate by two unaligned loads and a blend. They reach a vector beyond either end, where `Arena` leaves room."""
    picks = _counting_from(builder, builder.and_(first, INT(LANES - 1)), INTS if kind == FLOATS else kind)
    before_wrap = builder.icmp_signed("<", picks, ir.Constant(picks.type, [LANES] * LANES))
    after_wrap = _load(builder, values, builder.sub(first, INT(LANES)), kind)
    return builder.select(before_wrap, _load(builder, values, first, kind), after_wrap)


def _rotate(builder: ir.IRBuilder, values: ir.Value, first: ir.Value, kind: ir.VectorType) -> ir.Value:
    """Return the sixteen values that hold place `first`, turned so that this place comes to lane 0."""
    if vector_fits_a_register():
        return _rotate_on_avx512(builder, values, first, kind)
    if not processor_has("avx2"):
        return _rotate_by_loads(builder, values, first, kind)
    if kind == FLOATS:
        return _rotate_floats_on_avx2(builder, values, first)
    return _rotate_words_on_avx2(builder, values, first, kind)


@primitive
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for array.flat[index] to be brought into the cache."""

    def generate(context: Any, builder: ir.IRBuilder, _: Any, arguments: Any) -> None:
        _prefetch(builder, builder.gep(context.make_array(array)(context, builder, arguments[0]).data, [arguments[1]]))

    return types.void(array, types.intp), generate


@primitive
def permuted(_: Any, array: Any, table: Any, index: Any) -> Any:
    """Return a vector of array.flat[table.flat[index:]], with no check of bounds.

    A table of signed entries is a quasi-cyclic permutor's, and has only the first place of each sixteen.
    """
    whole = VECTORS[LANES_OF[array.dtype]]
    kind = ir.VectorType(whole.element, LANES)

    def generate(context: Any, builder: ir.IRBuilder, _: Any, arguments: Any) -> ir.Value:
        values = context.make_array(array)(context, builder, arguments[0]).data
        places = context.make_array(table)(context, builder, arguments[1]).data

        def sixteen_from(start: ir.Value) -> ir.Value:
            if not table.dtype.signed:
                return _gather(builder, values, builder.gep(places, [start]), table.dtype.bitwidth, kind)
            entry = builder.gep(places, [builder.lshr(start, LONG(LANES.bit_length() - 1))])
            first = builder.load(entry)
            soon = builder.load(builder.gep(entry, [INT(PREFETCH_STEPS)]))
            if kind == FLOATS or not vector_fits_a_register():  # on AVX-512, words are quicker without
                _prefetch(builder, builder.gep(values, [soon]))
            return _rotate(builder, values, first, kind)

        parts = [sixteen_from(builder.add(arguments[2], LONG(offset))) for offset in range(0, whole.count, LANES)]
        if len(parts) == 1:
            return parts[0]
        return builder.shuffle_vector(*parts, ir.Constant(ir.VectorType(INT, whole.count), [*range(whole.count)]))

    return LANES_OF[array.dtype](array, table, types.intp), generate
