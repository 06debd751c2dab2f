"""On Windows, in a console: run the demo, read its screen back, and quit it with a key."""

import ctypes
import subprocess
import sys
import time
from ctypes import wintypes

kernel = ctypes.WinDLL("kernel32")
kernel.CreateFileW.restype = wintypes.HANDLE
READ_AND_WRITE = 0xC0000000
SHARED = OPEN_EXISTING = 3
KEY_EVENT = 1


class KeyEvent(ctypes.Structure):
    _fields_ = (
        ("kind", wintypes.WORD),
        ("is_down", wintypes.BOOL),
        ("repeats", wintypes.WORD),
        ("key", wintypes.WORD),
        ("scan_code", wintypes.WORD),
        ("letter", wintypes.WCHAR),
        ("modifiers", wintypes.DWORD),
    )


def opened(name: str) -> wintypes.HANDLE:
    return wintypes.HANDLE(
        kernel.CreateFileW(name, wintypes.DWORD(READ_AND_WRITE), SHARED, None, OPEN_EXISTING, 0, None)
    )


def wait_for(text: str) -> str:
    screen = ctypes.create_unicode_buffer(200_000)
    for _ in range(3000):  # it may first have to compile
        read = wintypes.DWORD()
        kernel.ReadConsoleOutputCharacterW(opened("CONOUT$"), screen, len(screen) - 1, 0, ctypes.byref(read))
        if text in screen[: read.value]:
            return screen[: read.value]
        time.sleep(0.1)
    raise SystemExit(f"{text!r} never appeared in:\n{screen.value.strip()[-2000:]!a}")


def press(letter: str) -> None:
    event = KeyEvent(KEY_EVENT, True, 1, ord(letter.upper()), 0, letter, 0)
    kernel.WriteConsoleInputW(opened("CONIN$"), ctypes.byref(event), 1, ctypes.byref(wintypes.DWORD()))


demo = subprocess.Popen([sys.executable, "-m", "transceiver.demo"])
try:
    wait_for("▇▇▇▇")
    wait_for("━━━━")
    press("m")
    wait_for("Recovery is off")
    press("q")
    if demo.wait(60) != 0:
        raise SystemExit(f"the demo ended with {demo.returncode}")
finally:
    demo.kill()
print("the dashboard has its bars and its keys")
