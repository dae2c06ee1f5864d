import errno
import time
from unittest.mock import Mock

import can
import pytest

from firmware_bridge.links.can_port import CanPort
from firmware_bridge.links.config import CanBusConfig


@pytest.mark.parametrize(("has_waited", "wanted"), [(True, [2]), (False, [1, 2])])
def test_a_frame_that_waited_is_dropped_but_not_one_from_before_a_clock_jump(monkeypatch, has_waited, wanted):
    clock = {"time": 1000.0, "monotonic": 50.0}
    for name in clock:
        monkeypatch.setattr(time, name, lambda name=name: clock[name])
    port = CanPort("aged", CanBusConfig("virtual"), [], drops_stale=True)
    port.open()
    with can.Bus("aged", "virtual") as bus:
        for can_id, step_s in [(1, 0.01), (2, 5.0)]:
            clock["time"] += step_s
            clock["monotonic"] += step_s if has_waited or can_id == 1 else 0.0
            bus.send(can.Message(arbitration_id=can_id))
        frames = port.receive(0.0)
    port.close()
    assert [frame.can_id for frame in frames] == wanted
    assert port.counters["stale"] == has_waited
    assert frames[-1].time_s == pytest.approx(clock["monotonic"])


def test_trying_an_absent_interface_again_and_again_fills_no_journal(monkeypatch, caplog):
    socket = Mock(**{"bind.side_effect": OSError(errno.ENODEV, "No such device")})
    monkeypatch.setattr("can.interfaces.socketcan.socketcan.create_socket", lambda: socket)
    port = CanPort("can0", CanBusConfig(), [])
    with pytest.raises(OSError, match="No such device") as failure:
        port.open()
    assert "is not there" in port.explain(failure.value)
    assert not caplog.records
