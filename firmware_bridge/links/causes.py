"""From a driver's error to what a fitter should look at."""

import errno
import os

SERIAL_CAUSES = {
    errno.ENOENT: "is not there: check the cable, and the name under /dev/serial/by-id",
    errno.EACCES: "may not be opened by this user: add the user to the dialout group",
    errno.EBUSY: "is in use by another program: stop it (a running edge-risk, gpsd, ModemManager)",
    errno.EAGAIN: "is in use by another program: stop it (a running edge-risk, gpsd, ModemManager)",
    errno.EIO: "stopped answering: check whether it was unplugged",
}
SOCKETCAN_CAUSES = {
    errno.ENODEV: "is not there: check the adapter, and its name in 'ip link'",
    errno.ENETDOWN: "is down: run 'sudo ip link set {channel} up type can bitrate {bitrate}'"
    ", adding 'listen-only on' for a vehicle's own bus",
    errno.EAFNOSUPPORT: "needs SocketCAN, which this kernel lacks: run 'sudo modprobe can_raw'",
    errno.EPROTONOSUPPORT: "needs SocketCAN, which this kernel lacks: run 'sudo modprobe can_raw'",
}


def likely_cause(error: BaseException, causes: dict[int, str]) -> str | None:
    """Libraries wrap the system's error in their own, so the whole chain is searched."""
    wrapped: BaseException | None = error
    while wrapped is not None:
        if isinstance(wrapped, OSError) and wrapped.errno:
            return causes.get(wrapped.errno, f"failed: {os.strerror(wrapped.errno)}")
        wrapped = wrapped.__cause__ or wrapped.__context__
    return None
