"""All that can be known of a configuration without opening a device."""

from pathlib import Path

from edge_risk.daemon.config import Config, require_roadside
from firmware_bridge.errors import InputError


def require_sensors(config: Config, path: Path) -> None:
    if not config.sensor:
        raise InputError(path, "no sensor is configured", "add a [[sensor]] table")
    require_roadside(config, path)


def check_named_files(config: Config, path: Path) -> None:
    """Loads each as the daemon would. What the daemon would start without, as a fault, is refused here."""
    if config.mqtt.url:
        from edge_risk.uplink.client import check_credentials

        try:
            check_credentials(config.mqtt)
        except InputError as error:
            raise InputError(f"{path}, [mqtt] {error.place}", error.cause, error.remedy) from None
    vehicle = config.vehicle
    faults = []
    if vehicle.driver_inputs:
        from edge_risk.vehicle.driver_inputs import load_driver_inputs

        load_driver_inputs(vehicle.driver_inputs)
    if vehicle.rules:
        from edge_risk.vehicle.rules import RiskRules

        faults += RiskRules(vehicle.rules).faults
    if vehicle.surfaces:
        from edge_risk.vehicle.known_curves import KnownCurves

        faults += KnownCurves(vehicle.surfaces, vehicle.mass_kg).faults
    if faults:
        cause = " ".join(fault.reason for fault in faults).rstrip(".")
        raise InputError(path, cause, "correct the file, or its key in [vehicle]")
