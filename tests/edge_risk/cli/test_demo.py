import re
import signal
import socket
import subprocess
from urllib.parse import urlsplit

import httpx

from tests.support.programs import EDGE_RISK, edge_risk, wait_for

WARNINGS = ("car-1  WARNING forward collision", "curve-1  WARNING curve departure: A car at 78 km/h")


def is_served(url):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", urlsplit(url).port)) == 0


def test_the_demo_shows_warnings_here_and_on_its_page_beside_another_demo():
    command = [*EDGE_RISK, "demo", "--seconds", "200"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as demo:
        try:
            url = next(found[0] for line in demo.stderr if (found := re.search(r"http://\S+", line)))
            story = ""
            while not all(warning in story for warning in WARNINGS) and (line := demo.stdout.readline()):
                story += line
            with httpx.Client(base_url=f"{url}api/v1/", timeout=60, trust_env=False) as api:
                wait_for(lambda: api.get("alerts?unit=car-1&level=warning").json()["total"])
                units = api.get("units").json()["items"]
                assert sorted(unit["role"] for unit in units) == ["pole"] * 2 + ["vehicle"] * 3
                assert api.get("spots").json()["total"] >= 2
                assert api.get("set-aside").json()["total"] == 0
            other = edge_risk("demo", "--seconds", 0.3)
        finally:
            demo.send_signal(signal.SIGINT)
        _, errors = demo.communicate(timeout=30)
    assert (demo.returncode, other.returncode) == (0, 0), errors + other.stderr
    assert "72 km/h  car ahead  33 m" in story
    assert all(warning in story for warning in WARNINGS)
    assert "the beacon stays dark" in story
    assert "Traceback" not in errors + other.stderr
    assert "refused" not in errors
    assert "mqtt://127.0.0.1:" in other.stderr
    assert not is_served(url)
