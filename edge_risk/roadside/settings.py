"""The [roadside] table."""

from pathlib import Path
from typing import Annotated

from msgspec import Meta, Struct

from edge_risk.surfaces.site import RoadState


class RoadsideSettings(Struct, frozen=True, forbid_unknown_fields=True):
    surface: Path
    road_state: RoadState = "dry"
    """Assumed whenever no message is in force."""
    longest_quiet_h: Annotated[float, Meta(gt=0, le=8760)] = 12.0
    """Longer with no vehicle is a fault: a cut cable or a blinded radar looks just like an empty road."""
