import time
from datetime import datetime
from types import SimpleNamespace

import pytest

from edge_risk.uplink import clock
from edge_risk.uplink.telemetry import TelemetrySampler


def sample(ticks):
    sampler = TelemetrySampler(1.0, unit="van", run_id="r", source="drive.log")
    messages = [sampler.add(SimpleNamespace(time_s=t, measures=m, position=None)) for t, m in ticks]
    return [message for message in [*messages, sampler.flush()] if message]


def test_one_message_a_second_and_totals_that_leave_out_standing():
    messages = sample((n / 20, {"speed_mps": 10.0 if n <= 100 else 0.0}) for n in range(201))
    assert [m.time_s for m in messages] == list(range(11))
    assert len({m.id for m in messages}) == 11
    assert (messages[-1].driven_s, messages[-1].driven_m) == (5.0, 50.0)


def test_a_peak_between_messages_is_reported_once():
    calm = {"ttc_s": None, "ttr_risk": 0.0, "level": "none"}
    peaks = {
        5: {"ttc_s": 1.2, "ttr_risk": 0.7, "level": "warning"},
        6: {"ttc_s": 3.0, "ttr_risk": 0.9, "level": "caution"},
    }
    _, second, third = sample((n / 20, peaks.get(n, calm)) for n in range(41))
    assert second.worst == {"ttc_s": 1.2, "ttr_risk": 0.9, "level": "warning"}
    assert second.measures == third.worst == calm


def test_a_gap_or_a_restarted_clock_is_not_driving_and_does_not_stop_telemetry():
    messages = sample((time_s, {"speed_mps": 10.0}) for time_s in (100.0, 101.0, 900.0, 0.0, 1.0))
    assert [m.driven_s for m in messages] == [0, 1, 1, 1, 2]


@pytest.mark.parametrize("kernel_state", [5, -1])
def test_utc_is_null_unless_the_kernel_vouches_for_the_clock(monkeypatch, kernel_state):
    monkeypatch.setattr(clock, "_libc", SimpleNamespace(ntp_adjtime=lambda _: kernel_state))
    assert clock.utc_at(time.monotonic()) is None


def test_utc_is_that_of_the_moment_asked_for(monkeypatch):
    monkeypatch.setattr(clock, "_libc", SimpleNamespace(ntp_adjtime=lambda _: 0))
    utc = clock.utc_at(time.monotonic() - 3600)
    assert utc.endswith("Z")
    assert datetime.fromisoformat(utc).timestamp() == pytest.approx(time.time() - 3600, abs=30)
