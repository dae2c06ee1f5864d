"""Starts the demonstration's parts, watches over them, and ends them in order."""

import logging
import math
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

from edge_risk.daemon.log import logging_to_stderr
from edge_risk.daemon.loop import Daemon
from edge_risk.daemon.stopping import Stop
from edge_risk.workbench.demo.broker import embedded_broker
from edge_risk.workbench.demo.car import car_config, drive
from edge_risk.workbench.demo.narrator import Narrator
from edge_risk.workbench.demo.pole import emulated_pole
from edge_risk.workbench.survey.example import demo_surface

INTRODUCTION = """\
car-1 is an emulated Toyota RAV4 behind a car that will brake hard. curve-1 is a pole before a 93 m curve,
with emulated traffic over its strips. Each runs the real daemon, and the lines below are what they publish
to {url}. Ctrl-C ends it.
Loading the models and computing the curve's risk; the first start compiles them."""


def run_demo(stop: Stop, seconds: float = math.inf) -> None:
    """`seconds` count from when the units are ready."""
    with logging_to_stderr(logging.WARNING), embedded_broker() as url, ExitStack() as stack:
        print(INTRODUCTION.format(url=url), file=sys.stderr)
        narrator = Narrator()
        stack.enter_context(narrator.listening(url))
        car = car_config("car-1", url)
        with stop.at_once():
            pole, send_traffic = stack.enter_context(emulated_pole("curve-1", url, demo_surface()))
            daemons = [stack.enter_context(Daemon(config)) for config in (car, pole)]
        parts: list[Callable[[Stop], None]] = [partial(drive, car), send_traffic]
        parts += [daemon.run for daemon in daemons]

        narrator.start_clock()
        with ThreadPoolExecutor(len(parts)) as threads:
            running = [threads.submit(part, stop) for part in parts]
            try:
                while not (stop.requested or narrator.elapsed_s >= seconds or any(p.done() for p in running)):
                    narrator.poll()
            finally:
                stop.requested = True
        for part in running:
            part.result()
