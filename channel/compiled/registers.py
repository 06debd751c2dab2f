"""This module fits vectors to the registers of the processor that a kernel is compiled for. It changes no result.

A vector is one register of AVX-512, two of AVX2 and four of NEON. A trellis step holds some twenty at once. Where they
do not fit, the compiler spills them to the stack, and then the spills cost more than the arithmetic.
"""

from functools import wraps
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target

from .lanes import Function, Lanes, at_half_width, current_builder, primitive, shuffle

_CACHE_LINE = 64


def processor_has(*features: str) -> bool:
    """Return whether the processor has a feature, by LLVM's name for it.

    NUMBA_CPU_FEATURES overrules the real processor.
    """
    enabled = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    return all(f"+{feature}" in enabled for feature in features)


def vector_fits_a_register() -> bool:
    return processor_has("avx512bw", "avx512vl")


def _half(argument: Any, which: int) -> Any:
    if isinstance(argument, Lanes):
        count = argument.count // 2
        return shuffle(argument, argument, list(range(which * count, (which + 1) * count)))
    if type(argument) is tuple:
        return tuple(_half(part, which) for part in argument)
    return argument


def _fenced(half: Lanes) -> Lanes:
    """Return the same bits, hidden from the optimizer.

    It would otherwise see that both halves are computed alike, and join them again.
    """
    builder = current_builder()
    floats = ir.VectorType(ir.FloatType(), 16 if half.is_doubles else 8)
    signature = ir.FunctionType(floats, [floats])
    fence = cgutils.get_or_insert_function(builder.module, signature, f"llvm.arithmetic.fence.v{floats.count}f32")
    return Lanes(builder.bitcast(builder.call(fence, [builder.bitcast(half.value, floats)]), half.value.type))


def _joined(lower: Any, upper: Any) -> Any:
    if isinstance(lower, tuple):
        return tuple(map(_joined, lower, upper))
    if lower.is_constant:
        return lower
    return shuffle(_fenced(lower), _fenced(upper), list(range(2 * lower.count)))


def in_halves(function: Function) -> Function:
    """Make a function finish the lower half of the lanes before it starts the upper half.

    No lane may depend on another.

    That needs half as many registers. The processor still overlaps the two, as neither waits for the other.
    """

    @wraps(function)
    def on_each_half(*arguments: Any) -> Any:
        if vector_fits_a_register():
            return function(*arguments)
        with at_half_width():
            lower = function(*_half(arguments, 0))
            upper = function(*_half(arguments, 1))
        return _joined(lower, upper)

    return cast(Function, on_each_half)


@primitive
def align_stack(_: Any) -> Any:
    """Start the caller's stack frame on a cache line.

    LLVM leaves it at any multiple of 16 bytes. In half of all processes, every other spill would straddle two lines.
    """

    def generate(_: Any, builder: ir.IRBuilder, __: Any, ___: Any) -> None:
        place = cgutils.alloca_once(builder, ir.IntType(8))
        place.align = _CACHE_LINE
        signature = ir.FunctionType(ir.VoidType(), [place.type])
        builder.asm(signature, "", "r", [place], side_effect=True)  # no instruction, but the place now has a use

    return types.void(), generate
