import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.programs import require

UNITS = sorted((Path(__file__).parents[2] / "systemd").glob("*.service"))
WORST_EXPOSURE = 3.0


def analyze(*arguments):
    return subprocess.run([require("systemd-analyze"), *arguments], capture_output=True, text=True)


def test_systemd_has_nothing_to_say_against_the_units(tmp_path):
    copies = [tmp_path / unit.name for unit in UNITS]
    for unit, copy in zip(UNITS, copies, strict=True):  # It wants the programs to exist.
        copy.write_text(unit.read_text().replace("/opt/edge-risk/current/venv", sys.prefix))
    verdict = analyze("verify", *copies)
    assert len(copies) == 3
    assert verdict.returncode == 0, verdict.stderr
    assert "edge-risk" not in verdict.stdout + verdict.stderr  # An unknown key is only a warning.


@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: unit.name)
def test_exposure_is_low(unit):
    report = analyze("security", "--offline=true", unit).stdout
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", report)[1]) <= WORST_EXPOSURE
