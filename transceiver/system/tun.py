"""This module opens TUN devices, which only Linux has."""

import contextlib
import ctypes
import os
import struct
import sys
from concurrent.futures import ThreadPoolExecutor

IS_AVAILABLE = sys.platform == "linux"
CLONE_DEVICE = "/dev/net/tun"
# From Linux's headers.
_TUNSETIFF = 0x400454CA
_TUNGETIFF = 0x800454D2
_TUNGETDEVNETNS = 0x54E3
_IFF_TUN = 0x0001
_IFF_NO_PI = 0x1000
_CLONE_NEWNET = 0x40000000
_REQUEST = struct.Struct("16sH22x")
_TRANSMIT_DROPS = 11  # the column in /proc/net/dev


def open_device(name: str) -> int:
    """Make a TUN device, or attach to a persistent one, and return its descriptor."""
    if sys.platform != "linux":
        raise OSError("it needs Linux")
    import fcntl

    descriptor = os.open(CLONE_DEVICE, os.O_RDWR | os.O_NONBLOCK)
    try:
        fcntl.ioctl(descriptor, _TUNSETIFF, _REQUEST.pack(name.encode(), _IFF_TUN | _IFF_NO_PI))
    except OSError:
        os.close(descriptor)
        raise
    return descriptor


def drops(descriptor: int) -> int | None:
    """Return the device's own count of drops, whatever it is now called and wherever it has been moved.

    Return None if we may not look.
    """
    if sys.platform != "linux":
        return None
    import fcntl

    with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
        name = _REQUEST.unpack(fcntl.ioctl(descriptor, _TUNGETIFF, bytes(_REQUEST.size)))[0].partition(b"\0")[0]
        try:
            namespace = fcntl.ioctl(descriptor, _TUNGETDEVNETNS)
        except OSError:  # that needs the privilege that moving the device needs too, so it is likely to be here
            return _drops_here(name)
        stack.callback(os.close, namespace)
        if os.path.samestat(os.fstat(namespace), os.stat("/proc/thread-self/ns/net")):
            return _drops_here(name)
        with ThreadPoolExecutor(1) as thread:  # only that thread enters the namespace, and it ends there
            return thread.submit(_drops_in, namespace, name).result()
    return None


def _drops_in(namespace: int, name: bytes) -> int | None:
    has_entered = ctypes.CDLL(None).setns(namespace, _CLONE_NEWNET) == 0
    return _drops_here(name) if has_entered else None


def _drops_here(name: bytes) -> int | None:
    with open("/proc/thread-self/net/dev", "rb") as devices:
        for line in devices:
            device, _, counts = line.partition(b":")
            if device.strip() == name:
                return int(counts.split()[_TRANSMIT_DROPS])
    return None
