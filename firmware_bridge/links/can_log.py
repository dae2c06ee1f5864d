"""The frames of a CAN log, read lazily."""

import gzip
import logging
import math
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from firmware_bridge.errors import InputError
from firmware_bridge.files.text import open_text
from firmware_bridge.files.wording import shown
from firmware_bridge.raw import Frame

CANDUMP_SUFFIX = ".log"
ERROR_FRAME_FLAG = 0x20000000
STANDARD_ID_DIGITS = 3
MAX_LINE_CHARACTERS = 1024
MAX_LEADING_BAD_LINES = 100
UNNAMED_CHANNEL = "can"
FORMATS = "a drive table (.csv) or a CAN log (.log from candump -L, .asc, .blf, .trc, .mf4, .csv, .db)"

log = logging.getLogger(__name__)


def read_frames(path: Path, counters: Counter[str]) -> Iterator[Frame]:
    """Raises InputError unless there is at least one. Damage further on ends the log with a warning."""
    is_candump = _format_suffix(path) == CANDUMP_SUFFIX
    frames = _candump_frames(path, counters) if is_candump else _python_can_frames(path, counters)
    frame = None
    try:
        for frame in frames:
            if math.isfinite(frame.time_s):
                yield frame
            else:
                counters["bad_lines"] += 1
    except Exception as error:  # python-can's readers let every kind through.
        if frame is None and isinstance(error, InputError | ModuleNotFoundError):
            raise
        if frame is None:
            raise InputError(path, f"cannot read it ({shown(str(error))})", f"give {FORMATS}") from None
        counters["cut_off"] += 1
        log.warning("%s: damaged or cut off after %.3f s; the rest was not read", path, frame.time_s)
    if frame is None:
        raise InputError(path, "it holds no CAN frames", f"give {FORMATS}")


def _format_suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _candump_frames(path: Path, counters: Counter[str]) -> Iterator[Frame]:
    """python-can's reader of this format is several times slower, and ends at the first bad line."""
    has_frames = False
    with open_text(path) as file:
        while line := file.readline(MAX_LINE_CHARACTERS):
            try:
                stamp, channel, body = line.split()[:3]
                id_text, hash_sign, data = body.partition("#")
                can_id = int(id_text, 16)
                if not hash_sign or stamp[0] != "(" or stamp[-1] != ")":
                    raise ValueError(line)
                if can_id & ERROR_FRAME_FLAG:
                    counters["error_frames"] += 1
                elif not data.startswith(("R", "r")):
                    payload = bytes.fromhex(data[2:] if data.startswith("#") else data)  # CAN FD has ##flags.
                    yield Frame(
                        float(stamp[1:-1]), channel, can_id, payload, len(id_text) > STANDARD_ID_DIGITS
                    )
                    has_frames = True
            except ValueError:
                counters["bad_lines"] += not line.isspace()
                if not has_frames and counters["bad_lines"] > MAX_LEADING_BAD_LINES:
                    return


def _python_can_frames(path: Path, counters: Counter[str]) -> Iterator[Frame]:
    import can

    suffix = _format_suffix(path)
    if suffix == ".mf4":
        import asammdf  # noqa: F401  # Its absence gets a better message than python-can's.
    reader_type: Any = can.io.MESSAGE_READERS.get(suffix)
    with ExitStack() as stack:
        # LogReader takes text in the locale's encoding, and refuses a gzipped name with dots in it.
        if reader_type and issubclass(reader_type, can.io.generic.TextIOMessageReader):
            reader = reader_type(stack.enter_context(open_text(path)))
        elif reader_type and path.suffix.lower() == ".gz":
            reader = reader_type(stack.enter_context(gzip.open(path)))
        else:
            reader = stack.enter_context(can.LogReader(path))
        for message in reader:
            if message.is_error_frame:
                counters["error_frames"] += 1
            elif not message.is_remote_frame:
                channel = UNNAMED_CHANNEL if message.channel is None else str(message.channel)
                data = bytes(message.data)
                yield Frame(message.timestamp, channel, message.arbitration_id, data, message.is_extended_id)
