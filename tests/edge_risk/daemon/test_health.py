from edge_risk.daemon.health import HealthMeter
from firmware_bridge.readings import Stream


def test_figures_cover_one_period_and_a_silent_stream_reads_zero():
    meter = HealthMeter([Stream("radar", 0.05, 0.25), Stream("speed", 0.02, 0.1)], 10.0, now_s=100.0)
    meter.note_latency(0.5)
    assert meter.update(101.0, {"radar": 20, "speed": 50})
    meter.note_latency(0.004)
    meter.note_latency(0.002)
    assert not meter.update(110.0, {"radar": 200, "speed": 50})
    assert meter.update(111.0, {"radar": 220, "speed": 50, "clock": 9})
    assert (meter.rates_hz, meter.worst_latency_ms) == ({"radar": 20.0, "speed": 0.0}, 4.0)
