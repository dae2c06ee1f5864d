"""The live unit. Its loop waits on nothing but the sensors."""

import logging
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import Any, Self

from msgspec import structs

from edge_risk import __version__
from edge_risk.alerts.alert import Alert
from edge_risk.daemon.config import Config
from edge_risk.daemon.health import HealthMeter
from edge_risk.daemon.pipeline import Pipeline, Step
from edge_risk.daemon.road_messages import road_state_of
from edge_risk.daemon.stopping import Stop
from edge_risk.daemon.systemd import Notifier
from edge_risk.daemon.wording import printable
from edge_risk.uplink.clock import utc_at
from edge_risk.uplink.messages import Health
from edge_risk.uplink.uplink import Uplink
from firmware_bridge.lights.lights import Lights, open_lamps
from firmware_bridge.lights.patterns import Show
from firmware_bridge.links.live import LiveLinks
from firmware_bridge.readings import ClockTick, FaultReport, Reading
from firmware_bridge.sensors import Sensors

IDLE_TICK_S = 0.02

log = logging.getLogger(__name__)


class Daemon:
    """Entering opens the devices and loads the kernels. `on_alert` must not wait."""

    def __init__(self, config: Config, on_alert: Callable[[Alert], None] = lambda _: None) -> None:
        self._config, self._on_alert = config, on_alert
        self._run_id = uuid.uuid4().hex[:16]
        self._sensors = Sensors(config.sensor)
        self._uplink: Uplink | None = None
        self._show = Show.FAULT
        self._own_faults: dict[str, str | None] = {}
        self._faults_changed = False
        self._fed_s = 0.0

    def __enter__(self) -> Self:
        config, streams = self._config, self._sensors.streams
        with ExitStack() as stack:
            # Reserved first to be closed last: the lamps go out before anyone waits for the broker.
            uplink_stack = stack.enter_context(ExitStack())
            links = LiveLinks(config.sensor, config.can, self._sensors)
            self._lights = stack.enter_context(Lights(open_lamps(config.lights, log.info, links.share)))
            if config.roadside is None:
                log.info("loading the models; the first start compiles them")
            self._pipeline = Pipeline(config, streams, source=None, run_id=self._run_id)
            if config.mqtt.url is not None:
                uplink = Uplink(
                    config.mqtt, unit=config.unit.name, run_id=self._run_id, curve=self._pipeline.curve
                )
                self._uplink = uplink_stack.enter_context(uplink)
            # Last, so that no input piles up meanwhile.
            self._links = stack.enter_context(links)
            self._meter = HealthMeter(streams, config.mqtt.health_period_s, time.monotonic())
            self._opened = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def run(self, stop: Stop) -> None:
        log.info("%s is running", self._config.unit.name)
        notifier = Notifier()
        notifier.ready()
        try:
            while not stop.requested:
                self._turn()
                notifier.progress()
        finally:
            notifier.stopping()
            self._report(self._pipeline.finish())

    def _turn(self) -> None:
        steps: list[Step] = []
        for reading in self._gather():
            for step in self._pipeline.feed(reading):
                self._show = step.show
                self._lights.show(step.show)
                self._meter.note_latency(time.monotonic() - reading.time_s)
                steps.append(step)
        self._lights.show(self._show)
        self._report(steps)

        now_s = time.monotonic()
        for raw in self._sensors.outgoing(now_s):
            self._links.send(raw)
        if self._meter.update(now_s, self._pipeline.readings_by_source) or self._faults_changed:
            self._publish_health(now_s)

    def _gather(self) -> list[Reading]:
        readings: list[Reading] = []
        for item in self._links.read(IDLE_TICK_S):
            readings.extend([item] if isinstance(item, FaultReport) else self._sensors.decode(item))
        now_s = time.monotonic()
        own_faults = {"lamps": self._lights.fault, "broker": self._uplink.fault if self._uplink else None}
        readings += [
            FaultReport(now_s, name, fault, impairs_warnings=name != "broker")
            for name, fault in own_faults.items()
            if fault != self._own_faults.get(name)
        ]
        self._own_faults = own_faults
        readings += self._road_states(now_s)
        # Judged by readings, not frames: a bus full of other ids must not stop the clock.
        if not readings and now_s - self._fed_s >= IDLE_TICK_S:
            readings.append(ClockTick(now_s, "clock"))
        if readings:
            self._fed_s = now_s
        return readings

    def _road_states(self, now_s: float) -> Iterator[Reading]:
        for message in self._uplink.received() if self._uplink else ():
            if not message.payload:  # someone has deleted a retained message
                continue
            try:
                road = road_state_of(bytes(message.payload), is_retained=message.retain, time_s=now_s)
            except ValueError as refusal:
                self._pipeline.counters["road_messages_refused"] += 1
                log.warning("a road state was refused: %s", printable(str(refusal)))
            else:
                log.info("road: %s for %.0f s", road.state, road.valid_for_s)
                yield road

    def _report(self, steps: Sequence[Step]) -> None:
        for step in steps:
            step.alerts = [structs.replace(alert, utc=utc_at(alert.time_s)) for alert in step.alerts]
            if self._uplink:
                self._uplink.publish(step)
                self._uplink.publish_passages(step.crossings)
            for alert in step.alerts:
                self._faults_changed |= alert.kind == "fault"
                self._on_alert(alert)

    def _publish_health(self, now_s: float) -> None:
        self._faults_changed = False
        if self._uplink is None:
            return
        counters: dict[str, Mapping[Any, int]] = {
            "links": self._links.counters,
            "sensors": self._sensors.counters,
            "pipeline": self._pipeline.counters,
            "dropped": self._uplink.outbox.dropped(),
        }
        health = Health(
            unit=self._config.unit.name,
            run_id=self._run_id,
            time_s=now_s,
            utc=utc_at(now_s),
            uptime_s=round(now_s - self._meter.started_s, 1),
            faults=self._pipeline.faults,
            rates_hz=self._meter.rates_hz,
            worst_latency_ms=self._meter.worst_latency_ms,
            outbox_depth=self._uplink.outbox.depth(),
            counters={f"{part}.{name}": n for part, counts in counters.items() for name, n in counts.items()},
            versions={"edge-risk": __version__, **self._pipeline.versions},
        )
        self._uplink.publish_health(health)
