import signal
import subprocess

from tests.support.programs import EDGE_RISK, edge_risk

WARNINGS = ("car-1  WARNING forward collision", "curve-1  WARNING curve departure: A car at 78 km/h")


def test_the_demo_shows_a_warning_and_ends_cleanly_on_ctrl_c():
    command = [*EDGE_RISK, "demo", "--seconds", "60"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as demo:
        story = ""
        while not all(warning in story for warning in WARNINGS) and (line := demo.stdout.readline()):
            story += line
        demo.send_signal(signal.SIGINT)
        _, errors = demo.communicate(timeout=30)
    assert demo.returncode == 0, errors
    assert "72 km/h  car ahead  33 m" in story
    assert all(warning in story for warning in WARNINGS)
    assert "the beacon stays dark" in story
    assert "Traceback" not in errors
    assert "refused" not in errors


def test_seconds_ends_it():
    result = edge_risk("demo", "--seconds", 0.3)
    assert result.returncode == 0, result.stderr
    assert "mqtt://127.0.0.1:" in result.stderr
