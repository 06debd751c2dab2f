"""A mock clock cannot tell when a thread has finished. So trio waits here until the receiver's has nothing to do."""

import queue
import threading
import time
from types import SimpleNamespace

import trio

from transceiver.link import receiving_end, tasks


class _Turns(trio.abc.Instrument):
    def __init__(self):
        self.trio_may_go = threading.Event()
        self.trio_may_go.set()
        self.lock = threading.Lock()

    def before_io_wait(self, timeout):
        assert self.trio_may_go.wait(120)


def hold_the_clock_while_decoding(monkeypatch):
    turns = _Turns()

    class Arrivals(queue.SimpleQueue):
        has_reader = True

        def put(self, arrival):
            with turns.lock:
                if arrival is not None and self.has_reader:
                    turns.trio_may_go.clear()
                super().put(arrival)

        def get(self):
            with turns.lock:
                if self.empty():
                    turns.trio_may_go.set()
            return super().get()

    def sleep(seconds):
        turns.trio_may_go.set()
        time.sleep(seconds)

    start_thread = trio._threads.start_thread_soon

    def start_and_hold(function, deliver, name=None):
        def deliver_and_let_go(result):
            """Deliver first, or the clock would run on until trio learned that the thread had ended."""
            deliver(result)
            with turns.lock:
                Arrivals.has_reader = False
                turns.trio_may_go.set()

        if name == "receiver":
            trio.lowlevel.add_instrument(turns)
            turns.trio_may_go.clear()
        start_thread(function, deliver_and_let_go if name == "receiver" else deliver, name)

    monkeypatch.setattr(tasks, "queue", SimpleNamespace(SimpleQueue=Arrivals))
    monkeypatch.setattr(receiving_end, "time", SimpleNamespace(sleep=sleep))
    monkeypatch.setattr(trio._threads, "start_thread_soon", start_and_hold)
