"""A configuration made ready to run: the slow part of starting, and of reloading."""

import threading
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path

from edge_risk.daemon.config import Config, load_config
from edge_risk.daemon.fingerprint import judging_fingerprint, sensors_fingerprint
from edge_risk.daemon.pipeline import Pipeline
from edge_risk.daemon.preflight import check_named_files, require_sensors
from edge_risk.daemon.rig import Rig
from firmware_bridge.errors import InputError


class Plan:
    """It takes over each part of the `running` plan that would be the same, so that it is not disturbed."""

    def __init__(self, config: Config, running: "Plan | None" = None) -> None:
        self.config = config
        self._wiring = sensors_fingerprint(config), config.sensor, config.can, config.lights
        self.settings_version = judging_fingerprint(config)
        self._judging = self.settings_version, self._wiring, config.unit.name
        self.rig: Rig = running.rig if running and running._wiring == self._wiring else Rig(config)
        self.run_id = uuid.uuid4().hex[:16]
        self._pipeline: Pipeline | None = None
        if running and running._judging == self._judging:
            self.run_id, self._pipeline = running.run_id, running.pipeline

    @property
    def pipeline(self) -> Pipeline:
        return self._pipeline or self.load_models()

    def load_models(self) -> Pipeline:
        if self._pipeline is None:
            self._pipeline = Pipeline(self.config, self.rig.sensors.streams, source=None, run_id=self.run_id)
        return self._pipeline


def prepare_reload(path: Path, running: Plan) -> Future[Plan]:
    """Validates and loads on a thread of its own. A bad file gives InputError."""

    def prepare() -> Plan:
        config = load_config(path)
        require_sensors(config, path)
        if config.unit.state_dir != running.config.unit.state_dir:
            raise InputError(path, "state_dir cannot change while the unit runs", "restart it instead")
        check_named_files(config, path)
        plan = Plan(config, running)
        plan.load_models()
        return plan

    return _in_background(prepare)


def _in_background(job: Callable[[], Plan]) -> Future[Plan]:
    """Not an executor, whose threads would hold up the exit."""
    future: Future[Plan] = Future()

    def run() -> None:
        try:
            future.set_result(job())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="reload", daemon=True).start()
    return future
