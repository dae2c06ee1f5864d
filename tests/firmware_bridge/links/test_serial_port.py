import os
import tty
from contextlib import closing, suppress

import pytest
import serial

from firmware_bridge.links.serial_port import SerialPort
from firmware_bridge.raw import Chunk


def test_a_device_that_takes_no_data_is_waited_for_without_spinning(monkeypatch):
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    with closing(SerialPort(os.ttyname(theirs), 115_200)) as port:
        port.open()
        with suppress(serial.SerialTimeoutException):
            while True:
                port.send(Chunk(0.0, "p", bytes(1000)))
        os.set_blocking(theirs, False)
        with suppress(BlockingIOError):  # A terminal says that it is full a little before it is.
            while True:
                os.write(theirs, b"x")
        writes, write = [], os.write
        monkeypatch.setattr(os, "write", lambda *arguments: writes.append(1) or write(*arguments))
        with pytest.raises(serial.SerialTimeoutException):
            port.send(Chunk(0.0, "p", bytes(100_000)))
    os.close(ours)
    os.close(theirs)
    assert len(writes) < 100
