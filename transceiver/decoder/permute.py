"""Fetching a vector of messages through a permutor."""

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from channel.compiled.lanes import FLOATS, INT, INTS, LANES, LANES_OF, LONG, VECTORS, primitive

PREFETCH_STEPS = 16  # a quasi-cyclic table must be followed by this many readable entries


def _prefetch(builder: ir.IRBuilder, address: ir.Value) -> None:
    """The processor cannot guess a permutor's next place."""
    pointer = ir.IntType(8).as_pointer()
    prefetch = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(ir.VoidType(), [pointer, INT, INT, INT]), "llvm.prefetch.p0"
    )
    builder.call(prefetch, [builder.bitcast(address, pointer), INT(0), INT(3), INT(1)])  # read, keep, data


def _gather(builder: ir.IRBuilder, values: ir.Value, places: ir.Value, width: int, kind: ir.VectorType) -> ir.Value:
    """Sixteen plain loads: they overlap with arithmetic, as a microcoded gather instruction does not."""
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


def _rotate(builder: ir.IRBuilder, values: ir.Value, first: ir.Value, kind: ir.VectorType, features: str) -> ir.Value:
    """The sixteen that hold place `first`, turned so that this place comes to lane 0."""
    places, permute = (INTS, "sf.512") if kind == FLOATS else (kind, "hi.256")

    def vector_at(place: ir.Value) -> ir.Value:
        return builder.load(builder.bitcast(builder.gep(values, [place]), kind.as_pointer()), align=2, typ=kind)

    def counting_from(number: ir.Value) -> ir.Value:
        start = builder.insert_element(ir.Constant(places, None), builder.trunc(number, places.element), INT(0))
        start = builder.shuffle_vector(start, start, ir.Constant(INTS, [0] * LANES))
        return builder.add(start, ir.Constant(places, [*range(LANES)]))

    if "+avx512bw" in features and "+avx512vl" in features:
        name = f"llvm.x86.avx512.permvar.{permute}"
        signature = ir.FunctionType(kind, [kind, places])
        turn = cgutils.get_or_insert_function(builder.module, signature, name)
        return builder.call(turn, [vector_at(builder.and_(first, INT(-LANES))), counting_from(first)])  # modulo 16
    # Two unaligned loads and a blend. They reach a vector beyond either end, where `Arena` leaves room.
    picks = counting_from(builder.and_(first, INT(LANES - 1)))
    before_wrap = builder.icmp_signed("<", picks, ir.Constant(places, [LANES] * LANES))
    return builder.select(before_wrap, vector_at(first), vector_at(builder.sub(first, INT(LANES))))


@primitive
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for array.flat[index] to be brought into the cache."""

    def generate(context: Any, builder: ir.IRBuilder, _: Any, arguments: Any) -> None:
        _prefetch(builder, builder.gep(context.make_array(array)(context, builder, arguments[0]).data, [arguments[1]]))

    return types.void(array, types.intp), generate


@primitive
def permuted(_: Any, array: Any, table: Any, index: Any) -> Any:
    """array.flat[table.flat[index:]], a vector of them, unchecked.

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
            if kind == FLOATS:  # words take half the cache, and are quicker without
                _prefetch(builder, builder.gep(values, [soon]))
            return _rotate(builder, values, first, kind, context.codegen().magic_tuple()[2])

        parts = [sixteen_from(builder.add(arguments[2], LONG(offset))) for offset in range(0, whole.count, LANES)]
        if len(parts) == 1:
            return parts[0]
        return builder.shuffle_vector(*parts, ir.Constant(ir.VectorType(INT, whole.count), [*range(whole.count)]))

    return LANES_OF[array.dtype](array, table, types.intp), generate
