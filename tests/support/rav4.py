"""RAV4 frames built from the bit layout alone, without the project's encoder."""

from firmware_bridge.raw import Frame
from firmware_bridge.sensors import SensorConfig

RAV4 = SensorConfig("toyota-rav4-2017")
EMPTY_SLOT = "FFF800000000"
CAR_AT_40_M = "1F400640F381"
"""1000 * 0.04 m ahead, 50 * 0.04 m to the right, -200 * 0.025 m/s, valid."""


def sealed(time_s, link, can_id, seven_bytes):
    data = bytes.fromhex(seven_bytes)
    checksum = (can_id // 256 + can_id % 256 + 8 + sum(data)) % 256
    return Frame(time_s, link, can_id, data + bytes([checksum]))


def speed_72_kmh(time_s, link="can0"):
    return sealed(time_s, link, 0x0B4, "00000000001C20")


def radar_cycle(time_s, counter, slots=None, link="can1"):
    slots = slots or {}
    return [
        sealed(time_s, link, 0x210 + slot, f"{counter % 256:02X}{slots.get(slot, EMPTY_SLOT)}")
        for slot in range(16)
    ]


def every_message(time_s, counter, vehicle="can0", radar="can1"):
    return [
        speed_72_kmh(time_s, vehicle),
        sealed(time_s, vehicle, 0x024, "02000200020000"),
        sealed(time_s, vehicle, 0x025, "00000000000000"),
        Frame(time_s, vehicle, 0x224, bytes(8)),
        sealed(time_s, vehicle, 0x2C1, "00000000000000"),
        *radar_cycle(time_s, counter, {3: CAR_AT_40_M}, radar),
    ]
