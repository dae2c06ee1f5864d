"""What input costs: python benchmarks/input_speed.py RAV4_LOG

Plays the log's frames onto two virtual buses at the rate that saturates 500 kbit/s, then decodes and replays
it in each format.
"""

import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import can

from edge_risk.daemon.config import Config
from edge_risk.daemon.recording_header import header_of
from edge_risk.workbench.replay import Replay
from firmware_bridge.links.can_log import read_frames
from firmware_bridge.links.config import CanBusConfig
from firmware_bridge.links.erec import RecordingWriter
from firmware_bridge.links.live import LiveLinks
from firmware_bridge.links.recording import open_recording
from firmware_bridge.sensors import SensorConfig, Sensors

CONFIGS = [SensorConfig("toyota-rav4-2017")]
CHANNELS = ("can0", "can1")
SATURATED_HZ = 4500
"""An eight-byte frame takes at least 111 bits."""
FRAMES_PER_BUS = 5 * SATURATED_HZ


def cpu_s(work: Callable[[Path], Iterable[object]], path: Path) -> float:
    start_s = time.process_time()
    for _ in work(path):
        pass
    return time.process_time() - start_s


def measure_formats(log: Path) -> None:
    """The log is written again by python-can, and by our own recorder."""
    config = Config(sensor=tuple(CONFIGS))
    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"drive.{suffix}") for suffix in ("log", "asc", "blf", "trc", "csv", "mf4")]
        for path in paths:
            with can.Logger(path) as logger, can.LogReader(log) as reader:
                for message in reader:
                    logger(message)
        frames = list(read_frames(log, Counter()))
        paths.append(Path(folder, "drive.erec"))
        with RecordingWriter(paths[-1], header_of(config)) as writer:
            writer.write(frames)
        for path in paths:
            decoding_s = min(cpu_s(lambda p: open_recording(p, CONFIGS).readings, path) for _ in range(3))
            replay_s = min(cpu_s(lambda p: Replay(p, config), path) for _ in range(2))
            print(
                f"{path.suffix}: {path.stat().st_size / len(frames):.0f} bytes a frame, "
                f"decoded in {decoding_s:.2f} s of CPU, "
                f"replayed at {(frames[-1].time_s - frames[0].time_s) / replay_s:.0f} times real time"
            )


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
        start_cpu_s, wall_s = time.process_time(), time.monotonic()
        player.start()
        while (arrivals := links.read(0.05)) or player.is_alive():
            for arrival in arrivals:
                sensors.decode(arrival)  # type: ignore[arg-type]
            now_s = time.monotonic()
            delays_s += [now_s - arrival.time_s for arrival in arrivals]
        share = (time.process_time() - start_cpu_s - player_s[0]) / (time.monotonic() - wall_s)
    lost = len(CHANNELS) * FRAMES_PER_BUS - len(delays_s)
    p99_ms = 1000 * sorted(delays_s)[len(delays_s) * 99 // 100]
    print(f"two saturated buses: {share:.1%} of a core, {lost} lost, p99 {p99_ms:.1f} ms to decoded")


if __name__ == "__main__":
    path = Path(sys.argv[1])
    measure_live(path)
    measure_formats(path)
