"""This module holds the defaults of a link that is run to be watched."""

from typing import Any

from ...decoder.decoder_config import MAX_WINDOW, DecoderConfig

BLOCKS_PER_S = 6.0


def with_room_to_extend(options: dict[str, Any]) -> dict[str, Any]:
    """Let the window grow to twice its width, unless the options give a widest window."""
    return {"max_window": min(2 * options.get("window", DecoderConfig.window), MAX_WINDOW)} | options
