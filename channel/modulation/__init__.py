"""This package implements modulation: bits to symbols, and samples to LLRs.

To add one, implement `Modulation` and list it in `MODULATIONS`.
"""

from ..exceptions import UsageError
from .bpsk import Bpsk
from .interface import Modulation
from .qam import Qam
from .shaped import SHAPED_AMPLITUDES

__all__ = ["BPSK", "MODULATIONS", "Modulation", "modulation_named"]

BPSK = Bpsk()
_TEXTBOOK = (Qam("qpsk" if h == 1 else f"{4**h}qam", range(1, 2**h, 2)) for h in range(1, 6))
_SHAPED = (Qam(name, amplitudes) for name, amplitudes in SHAPED_AMPLITUDES.items())
MODULATIONS: dict[str, Modulation] = {modulation.name: modulation for modulation in (BPSK, *_TEXTBOOK, *_SHAPED)}


def modulation_named(name: str) -> Modulation:
    """Return the modulation of this name, ignoring case and hyphens."""
    spelt = {known.replace("-", ""): modulation for known, modulation in MODULATIONS.items()}
    found = spelt.get(name.lower().replace("-", "")) if isinstance(name, str) else None
    if found is None:
        raise UsageError(f"modulation must be one of {', '.join(MODULATIONS)}, not {str(name)[:40]!r}")
    return found
