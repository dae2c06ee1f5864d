"""The guest as seen from outside the daemon: systemd, the kernel's GPIO levels and its CAN buses."""

import json
import re
import shlex
import socket
import struct
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

HERE = Path(__file__).parent
LAMP_LINES = {0: "caution", 1: "warning", 2: "buzzer", 4: "fault", 5: "moved fault"}
CAN_FRAME = struct.Struct("=IB3x8s")
LOOK_EVERY_S = 0.05


def run(command: str, status: int | None = 0) -> str:
    """With a `status` of None, any will do."""
    done = subprocess.run(command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert status in (None, done.returncode), f"'{command}' gave status {done.returncode}:\n{done.stdout}"
    return done.stdout.strip()


def wait_for(
    what: str, condition: Callable[[], object], timeout_s: float = 120, every_s: float = 0.5
) -> None:
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline_s, f"waited {timeout_s} s for {what}"
        time.sleep(every_s)


def service(key: str, name: str = "edge-risk") -> str:
    return run(f"systemctl show --value --property {key} {name}")


def journal(name: str = "edge-risk") -> str:
    return run(f"journalctl --boot --unit {name} --output cat")


def lit() -> set[str]:
    """Of the lines that somebody holds."""
    high = re.findall(r"gpio-(\d+) .* out hi", listing := Path("/sys/kernel/debug/gpio").read_text())
    first = int(re.findall(r"GPIOs (\d+)-", listing)[0])
    return {LAMP_LINES[int(line) - first] for line in high}


def left_high(pulse: bool = False) -> set[str]:
    """Of the lines that nobody holds. With `pulse`, the first is driven high and released beforehand."""
    program = f"""
import gpiod
from gpiod.line import Direction, Value
if {pulse}:
    high = gpiod.LineSettings(direction=Direction.OUTPUT, output_value=Value.ACTIVE)
    gpiod.request_lines("/dev/gpiochip0", {{0: high}}).release()
as_they_are = gpiod.request_lines("/dev/gpiochip0", {{{tuple(LAMP_LINES)}: None}})
print(*(line for line in as_they_are.offsets if as_they_are.get_value(line) is Value.ACTIVE))
"""
    lines = run(f"/opt/edge-risk/current/venv/bin/python -c {shlex.quote(program)}")
    return {LAMP_LINES[int(line)] for line in lines.split()}


def play_scene() -> dict[str, list[float]]:
    """Sends the scene in real time. Returns when each lamp was seen lit, from when the lead brakes."""
    scene = json.loads((HERE / "scene.json").read_text())
    buses = {
        name: socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW) for name in ("vcan0", "vcan1")
    }
    for name, bus in buses.items():
        bus.bind((name,))
    seen: dict[str, list[float]] = {name: [] for name in LAMP_LINES.values()}
    began_s, looked_s = time.monotonic(), 0.0
    for time_s, name, can_id, text in scene["frames"]:
        if (early_s := began_s + time_s - time.monotonic()) > 0:
            time.sleep(early_s)
        if time_s - looked_s >= LOOK_EVERY_S:
            looked_s = time_s
            for lamp in lit():
                seen[lamp].append(time.monotonic() - began_s - scene["lead_brakes_at_s"])
        data = bytes.fromhex(text)
        buses[name].send(CAN_FRAME.pack(can_id, len(data), data))
    for bus in buses.values():
        bus.close()
    return seen


def kernel_filters(kind: str) -> list[int]:
    """How many frames each filter of this kind has matched."""
    rows = [line.split() for line in Path(f"/proc/net/can/rcvlist_{kind}").read_text().splitlines()]
    return [int(row[5]) for row in rows if len(row) == 7 and row[0].startswith("vcan")]
