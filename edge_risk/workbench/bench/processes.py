"""How long the commands take to start, and how much memory a unit holds."""

import re
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from edge_risk.surfaces.file import save_surface
from edge_risk.workbench.bench.figures import Figure
from edge_risk.workbench.bench.traffic import RAV4, full_size_surface
from edge_risk.workbench.demo.wire import serial_line
from firmware_bridge.errors import InputError

COMMAND = (sys.executable, "-m", "edge_risk")
SETTLING_S = 0.5
CAR = f"""
sensor = [{{ profile = "{RAV4.profile}" }}]
can = {{ can0.interface = "virtual", can1.interface = "virtual" }}
"""
POLE = """
sensor = [{{ profile = "z-strips", port = "{port}" }}]
roadside.surface = "curve.surface"
"""
REPORTING = """
unit = {{ name = "bench", state_dir = "{state_dir}" }}
mqtt.url = "mqtt://127.0.0.1:{port}"
"""


def measure() -> Iterator[Figure]:
    yield Figure("help", sorted(_help_s() for _ in range(3))[1], "s", "edge-risk --help")
    # A broker that never answers: the uplink and its outbox are loaded, and nothing leaves this machine.
    with (
        TemporaryDirectory() as folder,
        serial_line() as (port, _),
        socket.create_server(("127.0.0.1", 0)) as broker,
    ):
        save_surface(full_size_surface(), Path(folder, "curve.surface"))
        for unit, devices in (("car", CAR), ("pole", POLE.format(port=port))):
            config = Path(folder, f"{unit}.toml")
            config.write_text(devices + REPORTING.format(state_dir=unit, port=broker.getsockname()[1]))
            ready_s, resident_mb = _run(config)
            yield Figure(f"{unit}_ready", ready_s, "s", f"Start to ready, {unit}")
            yield Figure(f"{unit}_memory", resident_mb, "MB", f"Peak resident memory, {unit}")


def peak_resident_mb(process_id: int) -> float:
    """Zero once it has ended."""
    found = re.search(rb"VmHWM:\s*(\d+)", Path(f"/proc/{process_id}/status").read_bytes())
    return int(found[1]) * 1024 / 1e6 if found else 0.0


def _help_s() -> float:
    started_s = time.monotonic()
    subprocess.run([*COMMAND, "--help"], stdout=subprocess.DEVNULL, check=True)
    return time.monotonic() - started_s


def _run(config: Path) -> tuple[float, float]:
    started_s, line = time.monotonic(), "it said nothing"
    command = [*COMMAND, "run", str(config)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as unit:
        try:
            for line in unit.stderr or ():
                if "bench is running" in line:
                    ready_s = time.monotonic() - started_s
                    time.sleep(SETTLING_S)
                    return ready_s, peak_resident_mb(unit.pid)
        finally:
            unit.kill()
    raise InputError("bench", f"the {config.stem} did not start ({line.strip()})", "check the installation")
