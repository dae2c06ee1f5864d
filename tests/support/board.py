"""Our firmware's logic behind a pseudo-terminal that can be unplugged."""

import os
import random
import threading
import time
import tty
from contextlib import suppress

from firmware_bridge.firmware.controller import Controller
from firmware_bridge.firmware.frames import TICKS_PERIOD


def ticks_us():
    return time.monotonic_ns() // 1000 % TICKS_PERIOD


class Board:
    """`with Board(path) as board`: `path` is its port. Bytes are cut anywhere both ways, and some spoilt."""

    def __init__(self, path, noise=0.0):
        self.path, self.lit, self.is_deaf = path, [], False
        self.controller = Controller(ticks_us())
        self._noise, self._chance = noise, random.Random(3)
        self._coming = []

    def __enter__(self):
        self.plug_in()
        return self

    def __exit__(self, *_):
        self.unplug()

    def plug_in(self):
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.path.symlink_to(os.ttyname(self._theirs))
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def unplug(self):
        if not self._unplugged.is_set():
            self._unplugged.set()
            self._thread.join()
            self.path.unlink()
            os.close(self._ours)
            os.close(self._theirs)

    @property
    def is_flashing(self):
        return self.controller._flasher._phase_s is not None

    def roll_over(self, vehicle):
        """Starting now, in real time."""
        hits, now_us = sorted(vehicle.hits()), ticks_us()
        self._coming = [(now_us + round((t - hits[0][0]) * 1e6), strip) for t, strip in hits]

    def _run(self):
        while not self._unplugged.wait(0.001):
            now_us, received = ticks_us(), b""
            while self._coming and self._coming[0][0] <= now_us:
                stamp_us, strip = self._coming.pop(0)
                self.controller.hits.put(strip, stamp_us)
            with suppress(BlockingIOError):
                received = self._spoilt(os.read(self._ours, self._chance.randint(1, 30)))
            self.lit = self.controller.turn(now_us, b"" if self.is_deaf else received)
            count, unsent = self._chance.randint(1, 30), self.controller.unsent
            self.controller.unsent = unsent[count:]
            with suppress(BlockingIOError):
                os.write(self._ours, self._spoilt(unsent[:count]))

    def _spoilt(self, data):
        return bytes(self._chance.randrange(256) if self._chance.random() < self._noise else b for b in data)
