"""All that the board decides, with no hardware in it."""

from firmware_bridge.firmware import frames
from firmware_bridge.firmware.hit_queue import HitQueue
from firmware_bridge.firmware.rhythms import FAULT_PERIOD_S, Flasher, is_fault_lit

HOST_QUIET_S = 1.0
MAX_UNSENT_BYTES = 2048


class Controller:
    """Without a host it is an ordinary flashing beacon: it warns everyone, and blinks the fault lamp."""

    def __init__(self, now_us: int) -> None:
        self.hits = HitQueue()
        self.unsent = b""
        """For the host. Whoever sends removes what was sent."""
        self._reader, self._writer = frames.FrameReader(), frames.FrameWriter()
        self._flasher = Flasher()
        self._now_us = self._beat_us = now_us
        self._mask, self._is_flash_asked = 0, False
        self._quiet_s = HOST_QUIET_S

    def turn(self, now_us: int, received: bytes) -> list[str]:
        """Return the outputs that are on."""
        step_s = frames.ticks_between(self._now_us, now_us) / 1e6
        self._now_us = now_us
        self._quiet_s += step_s
        # The board's floats have 24 bits: left to grow, this sum would stop taking in small steps.
        if self._quiet_s >= HOST_QUIET_S + FAULT_PERIOD_S:
            self._quiet_s -= FAULT_PERIOD_S
        for kind, numbers in self._reader.feed(received):
            if kind == frames.LAMPS and len(numbers) >= 3:
                self._mask, self._is_flash_asked, self._quiet_s = numbers[1], numbers[2] != 0, 0.0
        is_obeying = self._quiet_s < HOST_QUIET_S
        self._report(is_obeying)

        if is_obeying:
            lit = [name for bit, name in enumerate(frames.LAMP_BITS) if self._mask >> bit & 1]
        else:
            lit = ["fault"] if is_fault_lit(self._quiet_s - HOST_QUIET_S) else []
        if self._flasher.advance(step_s, self._is_flash_asked or not is_obeying):
            lit.append("beacon")
        return lit

    def _report(self, is_obeying: bool) -> None:
        """Hits go first, so that a heartbeat vouches for all the time before its stamp."""
        while (hit := self.hits.take()) is not None:
            self._send(self._writer.frame(frames.HIT, hit[1], hit[0]))
        if frames.ticks_between(self._beat_us, self._now_us) >= frames.HEARTBEAT_US:
            self._beat_us = self._now_us
            numbers = self._now_us, frames.VERSION, self.hits.overflows, int(is_obeying)
            self._send(self._writer.frame(frames.HEARTBEAT, *numbers))

    def _send(self, frame: bytes) -> None:
        # A host that comes back must not take old traffic for new. The sequence numbers show the gap.
        self.unsent = self.unsent + frame if len(self.unsent) < MAX_UNSENT_BYTES else frame
