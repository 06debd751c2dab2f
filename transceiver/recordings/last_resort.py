"""For a block that fails its CRC when the tape has nothing more to give.

The recorded repairs were only just enough for the decoder that asked for them, and so near its threshold, belief
propagation succeeds or stalls on small differences. So we try many slightly different decoders, and the CRC picks.
"""

from itertools import product

from ..code.braided_code import Code
from ..code.encoder import Encoder
from ..decoder.slide import NO_ARRIVALS
from ..decoder.sliding import Decision, SlidingWindowDecoder
from ..protocol.sealing import unpack_blocks

# More variants and rounds rescue more blocks, and take longer over one that is lost.
_LLR_SCALES = (1.1, 1.0, 0.9, 1.2)
_MESSAGE_CAPS = (6.0, 20.0, 10.0)
_ROUNDS = 10


class LastResort:
    """Follows one epoch. Encoding its good blocks again gives the true superstate, whatever the schedule."""

    def __init__(self, code: Code) -> None:
        self._block_size = code.block_size
        self._encoder = Encoder(code)

    def passed(self, decision: Decision) -> None:
        self._encoder.encode(unpack_blocks([decision.data], self._block_size))

    def rescue(self, decoder: SlidingWindowDecoder) -> Decision | None:
        """The block just decided, if any variant gets it right."""
        for llr_scale, message_cap in product(_LLR_SCALES, _MESSAGE_CAPS):
            variant = decoder.variant(llr_scale, message_cap)
            for attempt in range(_ROUNDS):
                variant.step_back()
                if not attempt:
                    variant.start_again_from(self._encoder.superstate)
                (decision,) = variant.decode(NO_ARRIVALS, limit=1, checked=True, repairable=True)
                if not decision.failed:
                    return decision
        return None

    def hand_on(self, decoder: SlidingWindowDecoder) -> None:
        """After a rescued block has `passed`: the decoder's own messages about it were wrong."""
        decoder.start_again_from(self._encoder.superstate)
