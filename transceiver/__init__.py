"""A streaming transceiver emulator for braided convolutional codes. `__all__` and `recovery` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import recovery as recovery
from .base.errors import LinkError, TransceiverError, UsageError
from .code.braided_code import Code
from .decoder.decoder_config import DecoderConfig

if TYPE_CHECKING:
    from .library.api import decode, encode, preset, run_link, run_link_async
    from .library.modem import demap, modulate
    from .library.stream_codec import StreamDecoder, StreamEncoder
    from .measure.summary import Summary
    from .study.sweep_api import read_results, sweep

__version__ = "0.4.0"
__all__ = [
    "Code",
    "DecoderConfig",
    "LinkError",
    "StreamDecoder",
    "StreamEncoder",
    "Summary",
    "TransceiverError",
    "UsageError",
    "decode",
    "demap",
    "encode",
    "modulate",
    "preset",
    "read_results",
    "run_link",
    "run_link_async",
    "sweep",
]


def __getattr__(name: str) -> Any:
    """The rest is imported on first use, so that `--help` need not wait for numba."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    homes = ("library.modem", "library.stream_codec", "library.api", "study.sweep_api")
    modules = (import_module(f".{home}", __name__) for home in homes)
    return next(getattr(module, name) for module in modules if hasattr(module, name))
