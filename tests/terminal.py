"""A program on a pseudo-terminal."""

import os
import re
import select

import pytest


class Terminal:
    def __init__(self, processes, line, env=None, **options):
        termios = pytest.importorskip("termios")
        self.master, self.slave = os.openpty()
        termios.tcsetwinsize(self.slave, (24, 80))
        self.settings = termios.tcgetattr(self.slave)
        self.seen = b""
        self.process = processes.start(
            line,
            stdin=self.slave,
            stdout=self.slave,
            env={"TERM": "xterm", **(env or {})},
            preexec_fn=lambda: os.login_tty(os.dup(0)),
            **options,
        )

    @property
    def has_its_settings(self):
        return pytest.importorskip("termios").tcgetattr(self.slave) == self.settings

    def expect(self, text):
        self.expect_pattern(re.escape(text))

    def expect_pattern(self, pattern):
        start = len(self.seen)
        for _ in range(20_000):
            if re.search(pattern.encode(), self.seen[start:]):
                return
            assert select.select([self.master], [], [], 60)[0], f"{pattern!r} never appeared"
            self.seen += os.read(self.master, 1 << 16)
        raise AssertionError(f"{pattern!r} never appeared")

    def press(self, keys):
        os.write(self.master, keys.encode())
