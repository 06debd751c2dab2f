"""A refiner is a part outside the trellis that works on a block's channel odds during each visit, as pairs do.

The window holds only its address. So a decoder that never gets one pays neither its memory nor its compilation.
"""

from typing import Any

from llvmlite import ir
from numba import types

from channel.compiled.lanes import LONG, primitive

from ...base.kernels import step

# The places in `Window.refiner`: the function's address, that of its state, and the last block that it cares about.
FUNCTION, STATE, LAST_BLOCK = range(3)
NO_BLOCK = -(2**62)
BEFORE_THE_VISIT = -1  # as a turn; the others are the component decoders 0 and 1, straight after their passes


@primitive
def _call(_: Any, function: Any, window: Any, state: Any, t: Any, turn: Any) -> Any:
    def generate(_: Any, builder: ir.IRBuilder, __: Any, arguments: Any) -> None:
        function, window, state, t, turn = arguments
        kind = ir.FunctionType(ir.VoidType(), [window.type, window.type, LONG, LONG])
        builder.call(
            builder.inttoptr(function, kind.as_pointer()), [window, builder.inttoptr(state, window.type), t, turn]
        )

    return types.void(types.int64, window, types.int64, types.int64, types.int64), generate


@step
def call_refiner(window: Any, t: int, turn: int) -> None:
    """Give the refiner its turn in a visit to block t, if it cares about any bit that the block's trellises read."""
    refiner = window.refiner
    if t - window.reach.first_reads <= refiner[LAST_BLOCK]:
        _call(refiner[FUNCTION], window, refiner[STATE], t, turn)
