"""`edge-risk run` as a process, with a candump log playing in real time onto its virtual buses.

Virtual buses end at the edge of a process, so the player is a thread beside the real command.
"""

import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import can

from edge_risk.cli import main

CONFIG = """
[unit]
name = "rav4"

[[sensor]]
profile = "toyota-rav4-2017"

[can.can0]
interface = "virtual"

[can.can1]
interface = "virtual"

[mqtt]
url = "{url}"
health_period_s = 1
"""


class WiredUnit:
    """`with WiredUnit(folder, url, log) as unit`. Nothing is on the buses until `unit.play()`."""

    def __init__(self, folder, broker_url, log):
        self._folder, self._log = folder, log
        (folder / "unit.toml").write_text(CONFIG.format(url=broker_url))

    def __enter__(self):
        command = [sys.executable, __file__, self._folder, self._log]
        with (self._folder / "out").open("w") as out, (self._folder / "err").open("w") as err:
            self.process = subprocess.Popen(command, stdout=out, stderr=err)
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        print(self.stderr, file=sys.stderr)

    @property
    def stdout(self):
        return (self._folder / "out").read_text()

    @property
    def stderr(self):
        return (self._folder / "err").read_text()

    def play(self):
        (self._folder / "play").touch()

    def unplug(self, bus):
        (self._folder / f"{bus}.unplugged").touch()

    def plug_in(self, bus):
        (self._folder / f"{bus}.unplugged").unlink()


def _play(folder, log):
    while not (folder / "play").exists():
        time.sleep(0.01)
    with ExitStack() as stack:
        buses = {name: stack.enter_context(can.Bus(name, "virtual")) for name in ("can0", "can1")}
        for message in can.MessageSync(stack.enter_context(can.LogReader(log)), gap=0):
            if not (folder / f"{message.channel}.unplugged").exists():
                buses[message.channel].send(message)


if __name__ == "__main__":
    folder, log = map(Path, sys.argv[1:])
    threading.Thread(target=_play, args=(folder, log), daemon=True).start()
    main(["run", "--json", str(folder / "unit.toml")])
