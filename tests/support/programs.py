"""Running our command, and finding the outside programs that some tests need."""

import os
import shutil
import socket
import subprocess
import sys
import time

import pytest

EDGE_RISK = [sys.executable, "-m", "edge_risk"]


def edge_risk(*arguments, **options):
    return subprocess.run([*EDGE_RISK, *map(str, arguments)], capture_output=True, text=True, **options)


def require(program, *folders):
    """Return the program's path. Without it the test is skipped, or fails in CI."""
    path = shutil.which(program, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin", *map(str, folders)]))
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return path


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, timeout_s=60):
    """Poll until the condition gives something true, and return it."""
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, f"still false after {timeout_s} s"
        time.sleep(0.02)
    return result
