"""A site and a look-up, in words."""

from edge_risk.surfaces.site import Site

CRITERION_NAMES = {
    "departure": "lane departure",
    "lateral_accel": "lateral acceleration",
    "rollover": "rollover",
}


def printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)


def describe_curve(site: Site) -> str:
    return (
        f"{site.direction} curve of {site.radius_m:g} m radius, {site.length_m:g} m long, "
        f"in a {site.lane_width_m:g} m lane with traffic on the {site.traffic_side}"
    )


def describe_sides(site: Site) -> str:
    sign = "positive" if site.outward_sign > 0 else "negative"
    return (
        f"Offsets are metres left of the lane's centre. The outside of this curve is on the {site.outside} "
        f"({sign} offsets), towards the {site.beyond_outside}."
    )


def describe_offset(site: Site, offset_m: float | None) -> str:
    if offset_m is None:
        return "offset averaged over the site's traffic"
    if offset_m == 0:
        return "in the lane's centre"
    side = "outside" if offset_m * site.outward_sign > 0 else "inside"
    return f"{abs(offset_m):g} m {'left' if offset_m > 0 else 'right'} of centre (towards the {side})"
