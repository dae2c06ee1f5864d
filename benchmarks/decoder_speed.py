"""What each device's decoder costs: python benchmarks/decoder_speed.py

Decodes emulated traffic with twelve objects, and scales the CPU time to a saturated link.
"""

import time

from firmware_bridge.devices.registry import PROFILES, find_device
from firmware_bridge.readings import Detection, DeviceWarning, Fix, Lanes, Motion, ObjectList, SpotSpeed
from firmware_bridge.sensors import SensorConfig, Sensors, emulator_for

SATURATED_HZ = 4500
"""At 500 kbit/s, an eight-byte frame takes at least 111 bits."""
BITS_PER_SERIAL_BYTE = 10
OBJECTS = tuple(Detection(n, 10.0 + 8 * n, n % 5 - 2.0, -3.0, 1.8, 4.5) for n in range(12))


def measure(profile: str) -> str:
    baud = find_device(profile).baud
    config = SensorConfig(profile, port="port" if baud else None)
    emulator = emulator_for(config)
    raws = [
        raw
        for time_s in (cycle * 0.05 for cycle in range(500))
        for reading in (
            Motion(time_s, "", 20.0, 0.1, 0.1, 0.01, None, False, True, "off"),
            DeviceWarning(time_s, ""),
            Lanes(time_s, "", 1.7, 1.8, 0.01, 0.001),
            Fix(time_s, "", 50.0, 8.0, 1.0),
            SpotSpeed(time_s, "", 20.0),
            ObjectList(time_s, "", OBJECTS),
        )
        for raw in emulator.encode(reading)
    ]
    costs_s = []
    for _ in range(5):
        sensors, start_s = Sensors([config]), time.process_time()
        for raw in raws:
            sensors.decode(raw)
        costs_s.append(time.process_time() - start_s)
    wire_s = (
        BITS_PER_SERIAL_BYTE * sum(len(raw.data) for raw in raws) / baud if baud else len(raws) / SATURATED_HZ
    )
    return (
        f"{profile}: {1e6 * min(costs_s) / len(raws):.1f} us a message, {min(costs_s) / wire_s:.1%} of a core"
    )


if __name__ == "__main__":
    for name in PROFILES:
        print(measure(name))
