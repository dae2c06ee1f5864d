"""The traffic at a site, and how much of it a surface would warn."""

import math
from collections import Counter
from pathlib import Path
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from edge_risk.surfaces.site import CRITERIA, KMH_PER_MPS, VEHICLE_CLASSES, Site
from edge_risk.surfaces.surface import Surface
from edge_risk.workbench.survey.record import Record
from firmware_bridge.errors import InputError
from firmware_bridge.files.table import Row, open_table
from firmware_bridge.files.wording import shown

MAX_VEHICLES = 500_000
_MAX_SPEED_KMH = 360
_USUAL_SPREAD = 0.12
"""The speeds' standard deviation over their 85th percentile."""
_V85_ACCEL_MPS2 = 3.6
"""What the paper's V85 of 66 km/h comes to on 93 m."""
_FASTEST_ASSUMED_V85_KMH = 100
_QUANTILES = 4181  # A Fibonacci number, so that the golden-ratio pairing below is even.
_OTHER_NAMES = {"": "car", "motorcycle": "car", "truck": "lorry", "hgv": "lorry", "bus": "lorry"}


class Arrival(NamedTuple):
    speed_mps: float
    offset_m: float | None
    vehicle: str


class Traffic(NamedTuple):
    source: str
    arrivals: list[Arrival]

    def percentile_mps(self, percent: float) -> float:
        return float(np.percentile([arrival.speed_mps for arrival in self.arrivals], percent))


def site_traffic(site: Site, record: Record, v85_kmh: float | None = None) -> Traffic:
    """From a given V85, else the site file's, else the measured passes, else an assumed V85."""
    given = record.settings.traffic
    v85_kmh, basis = v85_kmh or given.v85_kmh, "given"
    if v85_kmh is None and record.entries:
        arrivals = [Arrival(speed_mps, offset_m, "car") for speed_mps, offset_m in record.entries]
        return Traffic(f"the {len(arrivals)} measured passes", arrivals)
    if v85_kmh is None:
        v85_kmh = min(
            round(math.sqrt(_V85_ACCEL_MPS2 * site.radius_m) * KMH_PER_MPS), _FASTEST_ASSUMED_V85_KMH
        )
        basis = "assumed, not measured:"
    sd_kmh = given.speed_sd_kmh or _USUAL_SPREAD * v85_kmh
    speeds = NormalDist(v85_kmh - NormalDist().inv_cdf(0.85) * sd_kmh, sd_kmh)
    offsets = NormalDist(site.offset_mean_m, site.offset_sd_m)
    arrivals = []
    for rank in np.arange(_QUANTILES) + 0.5:
        across, kind = rank * (math.sqrt(5) - 1) / 2 % 1, rank * math.sqrt(2) % 1
        vehicle = "lorry" if kind < given.lorry_share else "van" if kind > 1 - given.van_share else "car"
        speed_mps = max(speeds.inv_cdf(rank / _QUANTILES), 0) / KMH_PER_MPS
        arrivals.append(Arrival(speed_mps, offsets.inv_cdf(across), vehicle))
    mix = f"{given.van_share:.0%} vans, {given.lorry_share:.0%} lorries"
    return Traffic(f"{basis} V85 {v85_kmh:g} km/h, deviation {sd_kmh:.0f} km/h, {mix}", arrivals)


def read_traffic(path: Path) -> Traffic:
    arrivals: list[Arrival] = []
    with open_table(path, optional=("speed_kmh", "speed_mps", "offset_m", "vehicle")) as table:
        column = next((name for name in ("speed_kmh", "speed_mps") if name in table.columns), None)
        if column is None:
            raise table.error("no column speed_kmh or speed_mps", "the header must name one")
        for row in table:
            if len(arrivals) == MAX_VEHICLES:
                raise table.error(f"more than {MAX_VEHICLES} vehicles", "keep a sample of them")
            speed_mps = row.number(column) / (KMH_PER_MPS if column == "speed_kmh" else 1)
            if not 0 <= speed_mps * KMH_PER_MPS <= _MAX_SPEED_KMH:
                raise row.error(
                    column, f"{row.number(column):g} is not a road speed", "correct or remove the row"
                )
            arrivals.append(Arrival(speed_mps, row.optional_number("offset_m"), _vehicle(row)))
    if not arrivals:
        raise InputError(path, "lists no vehicles", "write a row for each")
    return Traffic(f"{len(arrivals)} vehicles in {path.name}", arrivals)


def shares_warned(surface: Surface, traffic: Traffic, road_state: str) -> dict[str, float]:
    """By each criterion, and by `any`."""
    counts: Counter[str] = Counter()
    for speed_mps, offset_m, vehicle in traffic.arrivals:
        risk = surface.look_up(speed_mps, offset_m, road_state, vehicle)
        if risk.warn:
            counts.update((*risk.exceeded, "any"))
    return {name: counts[name] / len(traffic.arrivals) for name in (*CRITERIA, "any")}


def _vehicle(row: Row) -> str:
    name = row.text("vehicle").casefold()
    if (name := _OTHER_NAMES.get(name, name)) not in VEHICLE_CLASSES:
        raise row.error(
            "vehicle", f"{shown(name)} is not a class", f"write one of {', '.join(VEHICLE_CLASSES)}"
        )
    return name
