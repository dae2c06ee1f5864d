"""What input costs: python benchmarks/input_speed.py RAV4_LOG

Decodes the log, then plays its frames onto two virtual buses at the rate that saturates 500 kbit/s.
"""

import sys
import threading
import time
from collections import Counter
from pathlib import Path

import can

from firmware_bridge.links.can_log import read_frames
from firmware_bridge.links.config import CanBusConfig
from firmware_bridge.links.live import LiveLinks
from firmware_bridge.links.recording import open_recording
from firmware_bridge.sensors import SensorConfig, Sensors

CONFIGS = [SensorConfig("toyota-rav4-2017")]
CHANNELS = ("can0", "can1")
SATURATED_HZ = 4500
"""An eight-byte frame takes at least 111 bits."""
FRAMES_PER_BUS = 5 * SATURATED_HZ


def decoding_cpu_s(log: Path) -> float:
    start_s = time.process_time()
    for _ in open_recording(log, CONFIGS).readings:
        pass
    return time.process_time() - start_s


def saturate(messages: dict[str, list[can.Message]], spent_s: list[float]) -> None:
    buses = {channel: can.Bus(channel, "virtual") for channel in CHANNELS}
    start_s = time.monotonic()
    for index in range(FRAMES_PER_BUS):
        if (early_s := start_s + index / SATURATED_HZ - time.monotonic()) > 0:
            time.sleep(early_s)
        for channel, bus in buses.items():
            bus.send(messages[channel][index])
    for bus in buses.values():
        bus.shutdown()
    spent_s.append(time.thread_time())


def measure_live(log: Path) -> None:
    messages: dict[str, list[can.Message]] = {channel: [] for channel in CHANNELS}
    for frame in read_frames(log, Counter()):
        message = can.Message(arbitration_id=frame.can_id, data=frame.data, is_extended_id=False)
        messages[frame.link].append(message)
    sensors, player_s, delays_s = Sensors(CONFIGS), list[float](), []
    player = threading.Thread(target=saturate, args=(messages, player_s))
    with LiveLinks(CONFIGS, dict.fromkeys(CHANNELS, CanBusConfig("virtual")), sensors) as links:
        cpu_s, wall_s = time.process_time(), time.monotonic()
        player.start()
        while (arrivals := links.read(0.05)) or player.is_alive():
            for arrival in arrivals:
                sensors.decode(arrival)  # type: ignore[arg-type]
            now_s = time.monotonic()
            delays_s += [now_s - arrival.time_s for arrival in arrivals]
        share = (time.process_time() - cpu_s - player_s[0]) / (time.monotonic() - wall_s)
    lost = len(CHANNELS) * FRAMES_PER_BUS - len(delays_s)
    p99_ms = 1000 * sorted(delays_s)[len(delays_s) * 99 // 100]
    print(f"two saturated buses: {share:.1%} of a core, {lost} lost, p99 {p99_ms:.1f} ms to decoded")


if __name__ == "__main__":
    path = Path(sys.argv[1])
    print(f"decoding the log: {min(decoding_cpu_s(path) for _ in range(4)):.2f} s of CPU, best of 4")
    measure_live(path)
