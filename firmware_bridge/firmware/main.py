"""The board's pins, USB port and watchdog. Copied to the root of its flash, it runs at power-up."""

import select
import sys
import time

import machine
import micropython
from machine import Pin

from firmware_bridge.firmware.controller import Controller
from firmware_bridge.firmware.hit_queue import HitQueue

STRIP_PINS = (2, 3, 4)
"""A, B and C. A wheel closes the strip to ground."""
OUTPUT_PINS = {"beacon": 10, "fault": 11, "caution": 12, "warning": 13, "buzzer": 14}
WATCHDOG_MS = 2000
WATCHDOG_AFTER_MS = 10_000
"""A watchdog cannot be stopped again, so this is the time in which mpremote can get in for an update."""
MAX_BYTES_A_TURN = 64

ticks_us = time.ticks_us  # type: ignore[attr-defined]
sleep_ms = time.sleep_ms  # type: ignore[attr-defined]


def watch_strip(hits: HitQueue, strip: int) -> None:
    def stamp(_pin: object) -> None:
        hits.put(strip, ticks_us())

    # Hard, because a soft handler waits for the garbage collector, which takes milliseconds.
    Pin(STRIP_PINS[strip], Pin.IN, Pin.PULL_UP).irq(handler=stamp, trigger=Pin.IRQ_FALLING, hard=True)


class Usb:
    """A byte at a time: a poll promises only one, and asking for more would stall the beacon."""

    def __init__(self) -> None:
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable.register(sys.stdout, select.POLLOUT)

    def read(self) -> bytes:
        data = b""
        while len(data) < MAX_BYTES_A_TURN and self._readable.poll(0):
            data += sys.stdin.buffer.read(1)
        return data

    def write(self, data: bytes) -> bytes:
        """Return what is left."""
        sent = 0
        while sent < min(len(data), MAX_BYTES_A_TURN) and self._writable.poll(0):
            sys.stdout.buffer.write(data[sent : sent + 1])
            sent += 1
        return data[sent:]


def run() -> None:
    micropython.alloc_emergency_exception_buf(100)
    outputs = {name: Pin(number, Pin.OUT, value=0) for name, number in OUTPUT_PINS.items()}
    controller, usb = Controller(ticks_us()), Usb()
    for strip in range(len(STRIP_PINS)):
        watch_strip(controller.hits, strip)
    started_us, watchdog = ticks_us(), None
    try:
        while True:
            lit = controller.turn(ticks_us(), usb.read())
            for name, pin in outputs.items():
                pin.value(name in lit)
            controller.unsent = usb.write(controller.unsent)
            if watchdog:
                watchdog.feed()
            elif time.ticks_diff(ticks_us(), started_us) > 1000 * WATCHDOG_AFTER_MS:  # type: ignore[attr-defined]
                watchdog = machine.WDT(timeout=WATCHDOG_MS)
            sleep_ms(1)
    finally:
        for pin in outputs.values():
            pin.value(0)


if __name__ == "__main__":
    try:
        run()
    except Exception:
        machine.reset()
