"""This module carries IP packets as the payload, through a TUN device."""

import errno
import os
import re

from ...base.errors import LinkError, UsageError, require
from ...base.log import log
from ...protocol.payloads import TUN
from ...system import tun
from ...system.errors import reason
from .port import Port, Received, RefusedError

_LARGEST_PACKET = 1 << 16
_NO_PRIVILEGE = "that needs root or CAP_NET_ADMIN, unless it is a persistent device that you own; udp:// needs neither"
_NO_DEVICE = f"there is no {tun.CLONE_DEVICE}: load the tun module or, in a container, pass that device in"
_TAKEN = "a device of that name is in use"
_CAUSES = {
    errno.EPERM: _NO_PRIVILEGE,
    errno.EACCES: _NO_PRIVILEGE,
    errno.ENOENT: _NO_DEVICE,
    errno.ENODEV: _NO_DEVICE,
    errno.EBUSY: _TAKEN,
    errno.EINVAL: _TAKEN,
}
_REFUSALS = {errno.EIO: "the device is down", errno.EINVAL: "it is no IP packet"}


class TunPort(Port):
    """This port is a TUN device, which lasts as long as the process does, wherever the user moves it."""

    payload = TUN

    def __init__(self, text: str) -> None:
        match = re.fullmatch(r"tun://([A-Za-z0-9][\w.-]{0,14})", text, re.ASCII | re.IGNORECASE)
        if match is None:
            raise UsageError(f"{text!r} is not tun://NAME, with a name of up to 15 letters and digits")
        require(tun.IS_AVAILABLE, "tun:// needs Linux: use udp://")
        self.name = f"tun://{match[1]}"
        try:
            self._descriptor = tun.open_device(match[1])
        except OSError as error:
            raise UsageError(f"cannot make {self.name}: {_CAUSES.get(error.errno or 0, reason(error))}") from None
        self._earlier_drops = tun.drops(self._descriptor) or 0  # a persistent device has a past
        log.info("device_made", device=match[1])

    def __exit__(self, *_: object) -> None:
        os.close(self._descriptor)

    def fileno(self) -> int:
        return self._descriptor

    def read(self) -> Received | None:
        try:
            return Received(os.read(self._descriptor, _LARGEST_PACKET))
        except BlockingIOError:
            return None
        except OSError:
            raise LinkError(f"the device {self.name} has been removed") from None

    def write(self, packet: bytes) -> None:
        try:
            os.write(self._descriptor, packet)
        except OSError as error:
            raise RefusedError(_REFUSALS.get(error.errno or 0, reason(error))) from None

    def system_drops(self) -> int | None:
        drops = tun.drops(self._descriptor)
        if drops is None:  # a device that is being moved is nowhere for a moment
            drops = tun.drops(self._descriptor)
        return None if drops is None else drops - self._earlier_drops
