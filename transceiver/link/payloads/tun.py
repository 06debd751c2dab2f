"""IP packets as the payload, through a TUN device of Linux."""

import contextlib
import errno
import os
import re
import struct
import sys

from ...base.errors import LinkError, UsageError, require
from ...base.log import log
from ...files.paths import reason
from ...protocol.payloads import TUN
from .port import Port

_CLONE_DEVICE = "/dev/net/tun"
# From linux/if_tun.h.
_TUNSETIFF = 0x400454CA
_IFF_TUN = 0x0001
_IFF_NO_PI = 0x1000
_LARGEST_PACKET = 1 << 16
_NO_PRIVILEGE = "that needs root or CAP_NET_ADMIN; udp:// needs neither"
_NO_DEVICE = f"there is no {_CLONE_DEVICE}: load the tun module or, in a container, pass that device in"
_TAKEN = "a device of that name is in use"
_CAUSES = {
    errno.EPERM: _NO_PRIVILEGE,
    errno.EACCES: _NO_PRIVILEGE,
    errno.ENOENT: _NO_DEVICE,
    errno.ENODEV: _NO_DEVICE,
    errno.EBUSY: _TAKEN,
    errno.EINVAL: _TAKEN,
}


class TunPort(Port):
    """The device lasts as long as we do, wherever the user moves it."""

    payload = TUN

    def __init__(self, text: str) -> None:
        match = re.fullmatch(r"tun://([A-Za-z0-9][\w.-]{0,14})", text, re.ASCII | re.IGNORECASE)
        if match is None:
            raise UsageError(f"{text!r} is not tun://NAME, with a name of up to 15 letters and digits")
        require(sys.platform == "linux", "tun:// needs Linux: use udp://")
        import fcntl

        self.name = f"tun://{match[1]}"
        with contextlib.ExitStack() as stack:
            try:
                self._descriptor = os.open(_CLONE_DEVICE, os.O_RDWR | os.O_NONBLOCK)
                stack.callback(os.close, self._descriptor)
                fcntl.ioctl(
                    self._descriptor, _TUNSETIFF, struct.pack("16sH22x", match[1].encode(), _IFF_TUN | _IFF_NO_PI)
                )
            except OSError as error:
                raise UsageError(f"cannot make {self.name}: {_CAUSES.get(error.errno or 0, reason(error))}") from None
            stack.pop_all()
        log.info("device_made", device=match[1])

    def __exit__(self, *_: object) -> None:
        descriptor = self._descriptor
        self._descriptor = -1  # the decoding thread may write once more
        os.close(descriptor)

    def fileno(self) -> int:
        return self._descriptor

    def read(self) -> bytes | None:
        try:
            return os.read(self._descriptor, _LARGEST_PACKET)
        except BlockingIOError:
            return None
        except OSError:
            raise LinkError(f"the device {self.name} has been removed") from None

    def write(self, packet: bytes) -> None:
        with contextlib.suppress(OSError):  # it is not up yet, or these bytes are no IP packet
            os.write(self._descriptor, packet)
