"""Tells which channel is which of a sensor's buses, from the ids that the channels carry."""

from collections.abc import Mapping, Sequence

from firmware_bridge.devices.contract import IdFilter

Heard = Mapping[str, set[tuple[int, bool]]]
"""For each channel, its ids and whether each is extended."""


def likely_channels(bus: str, can_ids: Mapping[str, Sequence[IdFilter]], heard: Heard) -> list[str]:
    """The channels with the most of this bus's messages. An id that two buses share proves nothing."""
    shared = {wanted for other, ids in can_ids.items() if other != bus for wanted in ids}
    own = set(can_ids.get(bus, ()))
    telling = own - shared or own
    scores = {
        channel: sum(any(wanted.matches(*seen) for seen in ids) for wanted in telling)
        for channel, ids in heard.items()
    }
    best = max(scores.values(), default=0)
    return sorted(channel for channel, score in scores.items() if score == best > 0)
