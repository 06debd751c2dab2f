"""This package is a streaming transceiver emulator for braided convolutional codes.

`__all__`, `recovery` and `schedules` are public.

run_link    runs one link, and returns its Summary
sweep       measures error rates over lists of options
trace       replays one frame of a sweep, block by block
plot        draws a sweep or a trace
encode, decode, StreamEncoder, StreamDecoder, modulate, demap
            are the codec, for a chain of your own
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .base.shadowing import require_our_channel

require_our_channel()

from . import recovery as recovery  # noqa: E402
from . import schedules as schedules  # noqa: E402
from .base.errors import LinkError, TransceiverError, UsageError  # noqa: E402
from .code.braided_code import Code  # noqa: E402
from .decoder.decoder_config import DecoderConfig  # noqa: E402

__version__ = "0.5.0"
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
    "plot",
    "preset",
    "read_results",
    "run_link",
    "run_link_async",
    "sweep",
    "trace",
]

if TYPE_CHECKING:
    from .library.api import decode, encode, preset, run_link, run_link_async
    from .library.modem import demap, modulate
    from .library.stream_codec import StreamDecoder, StreamEncoder
    from .measure.summary import Summary
    from .study.api import plot, read_results, sweep, trace
else:

    def __getattr__(name: str) -> Any:
        """Import the rest of the public names on first use, so that `--help` need not wait for numba."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        homes = ("library.modem", "library.stream_codec", "library.api", "study.api")
        modules = (import_module(f".{home}", __name__) for home in homes)
        return next(getattr(module, name) for module in modules if hasattr(module, name))


def __dir__() -> list[str]:
    return sorted({*__all__, "recovery", "schedules", *(name for name in globals() if name.startswith("__"))})
