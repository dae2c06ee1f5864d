"""The live unit. Its loop waits on nothing but the sensors."""

import gc
import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Self

from edge_risk.alerts.alert import Alert
from edge_risk.daemon.config import Config
from edge_risk.daemon.health import HealthMeter
from edge_risk.daemon.load import LoadWatch
from edge_risk.daemon.own_readings import IDLE_TICK_S, OwnReadings
from edge_risk.daemon.pipeline import Step
from edge_risk.daemon.plan import Plan, prepare_reload
from edge_risk.daemon.reporter import Reporter
from edge_risk.daemon.stopping import Stop
from edge_risk.daemon.systemd import Notifier
from edge_risk.daemon.vitals import Vitals
from edge_risk.daemon.wording import printable
from firmware_bridge.errors import InputError
from firmware_bridge.lights.patterns import Show
from firmware_bridge.links.erec import Item
from firmware_bridge.readings import Reading

RELOAD_PATIENCE_S = 60.0
"""A reload that would end a warning waits this long for a quiet moment."""

log = logging.getLogger(__name__)


class Daemon:
    """Entering opens the devices and loads the kernels. `on_alert` must not wait."""

    def __init__(
        self, config: Config, on_alert: Callable[[Alert], None] = lambda _: None, path: Path | None = None
    ) -> None:
        """With the `path` of its configuration, it reloads that when asked."""
        self._plan, self._on_alert, self._path = Plan(config), on_alert, path
        self._notifier = Notifier()
        self._show = Show.FAULT
        self._own = OwnReadings(self._own_faults)
        self._reload: Future[Plan] | None = None
        self._reload_fault: str | None = None
        self._reload_s = 0.0

    def __enter__(self) -> Self:
        plan = self._plan
        with ExitStack() as stack:
            # Reserved first to be closed last: the lamps go out before anyone waits for the broker.
            reporting = stack.enter_context(ExitStack())
            stack.callback(lambda: self._plan.rig.close())
            plan.rig.open_lights()
            if plan.config.roadside is None:
                log.info("loading the models; the first start compiles them")
            plan.load_models()
            vitals = reporting.enter_context(Vitals(plan.config.unit.state_dir))
            self._reporter = Reporter(plan, vitals, self._on_alert)
            reporting.callback(self._reporter.close)
            # What is loaded stays for good. Searching it for garbage would halt the loop for 0.1 s at a time.
            gc.collect()
            gc.freeze()
            plan.rig.open_links()  # Last, so that no input piles up meanwhile.
            self._opened = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def run(self, stop: Stop) -> None:
        self._started_s = time.monotonic()
        self._begin_measuring()
        log.info("%s is running", self._plan.config.unit.name)
        self._notifier.ready()
        try:
            while not stop.requested:
                self._turn()
                self._notifier.progress()
                self._see_to_reload(stop)
        finally:
            self._notifier.stopping()
            self._reporter.report((), self._plan.pipeline.finish(), time.monotonic())

    def _turn(self) -> None:
        rig, pipeline = self._plan.rig, self._plan.pipeline
        steps: list[Step] = []
        arrivals = rig.links.read(IDLE_TICK_S)
        fed: list[Item] = [*rig.links.opened]
        repeats = self._own.repeats(arrivals[0].time_s if arrivals else rig.links.read_at_s)
        for arrival in chain(repeats, arrivals):
            if isinstance(arrival, Reading):
                self._feed((arrival,), steps)
            elif self._load.is_stale(arrival.time_s, time.monotonic()):
                continue
            elif readings := rig.sensors.decode(arrival):
                self._feed(readings, steps)
            fed.append(arrival)
        # Stamped no later than the next arrivals can be, or those would seem to run backwards.
        own_readings = self._own.due(rig.links.read_at_s, self._reporter.road_states(rig.links.read_at_s))
        self._feed(own_readings, steps)
        rig.lights.show(self._show)

        now_s = time.monotonic()
        self._reporter.report([*fed, *own_readings], steps, now_s)
        for raw in rig.sensors.outgoing(now_s):
            rig.links.send(raw)
        faults_changed = any(alert.kind == "fault" for step in steps for alert in step.alerts)
        if self._meter.update(now_s, pipeline.readings_by_source) or faults_changed:
            counters = {"stale_input": self._load.dropped}
            self._reporter.publish_health(self._meter, counters, now_s, now_s - self._started_s)
            self._notifier.status(f"Faults: {', '.join(pipeline.faults)}" if pipeline.faults else "No faults")

    def _feed(self, readings: Sequence[Reading], steps: list[Step]) -> None:
        for reading in readings:
            self._own.hear(reading)
            for step in self._plan.pipeline.feed(reading):
                self._show = step.show
                self._plan.rig.lights.show(step.show)
                self._meter.note_latency(time.monotonic() - reading.time_s)
                steps.append(step)

    def _own_faults(self) -> dict[str, str | None]:
        rig, now_s = self._plan.rig, time.monotonic()
        if self._load.is_count_due(now_s):
            self._load.count(rig.links.counters, rig.can_buses, now_s)
        faults = {"lamps": rig.lights.fault, "overload": self._load.fault(now_s)}
        return faults | {"configuration": self._reload_fault, **self._load.floods, **self._reporter.faults}

    def _see_to_reload(self, stop: Stop) -> None:
        if self._reload is None:
            if stop.wants_reload and self._path:
                stop.wants_reload = False
                self._notifier.reloading()
                self._reload, self._reload_s = prepare_reload(self._path, self._plan), time.monotonic()
            return
        is_busy = self._show >= Show.CAUTION and time.monotonic() - self._reload_s < RELOAD_PATIENCE_S
        if not self._reload.done() or (is_busy and self._disturbs(self._reload)):
            return
        reload, self._reload = self._reload, None
        error = reload.exception() or self._adopt(reload.result())
        cause = error if isinstance(error, InputError) else f"unexpected {type(error).__name__}"
        refusal = f"The new configuration was refused, and the old one runs. {cause}."
        self._reload_fault = refusal if error else None
        log.info("%s", printable(self._reload_fault or "the configuration is reloaded"))
        self._notifier.ready()

    def _disturbs(self, reload: Future[Plan]) -> bool:
        return not reload.exception() and reload.result().pipeline is not self._plan.pipeline

    def _adopt(self, new: Plan) -> InputError | None:
        """Returns why not, if the new lamps cannot be had."""
        old = self._plan
        if new.rig is not old.rig:
            try:
                old.rig.give_way_to(new.rig)
            except InputError as refusal:
                self._own.reopen(old.rig.links.names)
                self._begin_measuring()
                return refusal
        if new.pipeline is not old.pipeline:
            self._reporter.report((), old.pipeline.finish(), time.monotonic())
            self._own.tell_again(is_same_rig=new.rig is old.rig)
        self._plan = new
        self._reporter.follow(new)
        self._begin_measuring()
        return None

    def _begin_measuring(self) -> None:
        plan, now_s = self._plan, time.monotonic()
        self._load = LoadWatch(plan.config, now_s, plan.rig.links.counters)
        streams, period_s = plan.rig.sensors.streams, plan.config.mqtt.health_period_s
        self._meter = HealthMeter(streams, period_s, now_s, plan.pipeline.readings_by_source)
