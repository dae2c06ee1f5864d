"""Starts the demonstration's parts, watches over them, and ends them in order."""

import logging
import math
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

from edge_risk.daemon.log import logging_to_stderr
from edge_risk.daemon.loop import Daemon
from edge_risk.daemon.stopping import Stop
from edge_risk.workbench.demo.broker import embedded_broker
from edge_risk.workbench.demo.car import car_config, drive
from edge_risk.workbench.demo.narrator import Narrator

INTRODUCTION = """\
An emulated Toyota RAV4 follows a car that will brake hard. Its CAN frames feed the real daemon, and the
lines below are what the daemon publishes to {url}. Ctrl-C ends it.
Loading the models; the first start compiles them."""


def run_demo(stop: Stop, seconds: float = math.inf) -> None:
    """`seconds` count from when the unit is ready."""
    with logging_to_stderr(logging.WARNING), embedded_broker() as url, ExitStack() as stack:
        print(INTRODUCTION.format(url=url), file=sys.stderr)
        narrator = Narrator()
        stack.enter_context(narrator.listening(url))
        config = car_config("car-1", url)
        with stop.at_once():
            daemon = stack.enter_context(Daemon(config))
        parts = [partial(drive, config, stop), partial(daemon.run, stop)]

        narrator.start_clock()
        with ThreadPoolExecutor(len(parts)) as threads:
            running = [threads.submit(part) for part in parts]
            try:
                while not (stop.requested or narrator.elapsed_s >= seconds or any(p.done() for p in running)):
                    narrator.poll()
            finally:
                stop.requested = True
        for part in running:
            part.result()
