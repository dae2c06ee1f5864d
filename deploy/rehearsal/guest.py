"""The rehearsal's steps, run as root inside the guest. Each returns what it saw."""

import os
import shutil
import signal
import sys
import time
import traceback
import urllib.request
from pathlib import Path

from board import HERE, journal, kernel_filters, left_high, lit, play_scene, run, service, wait_for

INSTALL = HERE / "bundle/deploy/install.sh"
INSTALLED = "/opt/edge-risk/current/deploy/install.sh"
CONFIG = Path("/etc/edge-risk/unit.toml")
FLEET_SETTINGS = Path("/etc/edge-risk-fleet/fleet.env")
CAR = (HERE / "car.toml").read_text()


def release() -> str:
    return Path("/opt/edge-risk/current").readlink().name


def kernel_cache() -> dict[Path, float]:
    return {path: path.stat().st_mtime for path in Path("/var/cache/edge-risk").rglob("*.nb?")}


def wait_for_successor(pid: str) -> None:
    wait_for("a restart", lambda: service("SubState") == "running" and service("MainPID") != pid)


def installs_from_the_bundle() -> str:
    run(f"{INSTALL}")
    assert kernel_cache(), "no kernel was compiled"
    assert service("UnitFileState") == "enabled"
    return f"{release()} on {run('uname -mr')}, {len(kernel_cache())} files of kernels"


def is_ready_under_systemd() -> str:
    run("modprobe vcan && ip link add vcan0 type vcan && ip link add vcan1 type vcan")
    CONFIG.write_text(CAR)
    compiled, began_s = kernel_cache(), time.monotonic()
    run("systemctl start edge-risk")
    took_s = time.monotonic() - began_s
    assert service("SubState") == "running"
    assert kernel_cache() == compiled, "the service compiled kernels"
    status = Path(f"/proc/{service('MainPID')}/status").read_text()
    pid = service("MainPID")
    run(f"{INSTALL}")
    assert service("MainPID") == pid, "installing the same again restarted it"
    assert "Uid:\t0" not in status and "CapEff:\t0000000000000000" in status and "Seccomp:\t2" in status
    return f"after {took_s:.0f} s, unprivileged, compiling nothing"


def warns_from_vcan_on_gpio() -> str:
    seen = play_scene()
    assert seen["warning"] and seen["buzzer"], f"no warning was lit: {seen}"
    assert 0 < seen["warning"][0] < 3, f"the warning was not on time: {seen}"
    assert "WARNING forward collision" in journal()
    matches = kernel_filters("sff") + kernel_filters("fil")
    assert sum(matches) and not kernel_filters("all"), "the kernel does not filter"
    lamp_s = seen["warning"][0]
    return (
        f"lamp high {lamp_s:.1f} s after the lead brakes; {len(matches)} filters passed {sum(matches)} frames"
    )


def survives_a_bus_going_down() -> str:
    pid = service("MainPID")
    run("ip link delete vcan1")
    wait_for("the fault lamp", lambda: "fault" in lit(), every_s=0.03)
    run("ip link add vcan1 type vcan")
    wait_for("udev to have it brought up", lambda: ",UP" in run("ip link show vcan1"))
    time.sleep(2)
    assert play_scene()["warning"] and service("MainPID") == pid
    return "deleted, added, brought up through udev, and the same process warns again"


def reloads_only_a_good_file() -> str:
    pid = service("MainPID")
    CONFIG.write_text(CAR + "colour = 'red'\n")
    run("systemctl reload edge-risk", status=1)
    CONFIG.write_text(CAR.replace("fault = 4", "fault = 5"))
    run("systemctl reload edge-risk")
    wait_for("the fault lamp on its new line", lambda: "moved fault" in lit(), every_s=0.03)
    wait_for("the reload to end", lambda: service("SubState") == "running")
    assert service("MainPID") == pid
    return "the bad one was refused, the good one moved a lamp, in one process"


def is_restarted_by_the_watchdog() -> str:
    pid = service("MainPID")
    assert service("NRestarts") == "0", "it was restarted while healthy"
    os.kill(int(pid), signal.SIGSTOP)
    wait_for_successor(pid)
    assert "Watchdog timeout" in journal()
    return f"process {pid} was frozen, and {service('MainPID')} took over"


def leaves_the_lamps_off_when_killed() -> str:
    pid = int(service("MainPID"))

    def freeze_while_lit() -> bool:
        os.kill(pid, signal.SIGSTOP)
        if lit():
            return True
        os.kill(pid, signal.SIGCONT)
        return False

    wait_for("a lit lamp", freeze_while_lit, every_s=0.03)
    before = lit()
    os.kill(pid, signal.SIGKILL)
    wait_for("the clean-up", lambda: service("SubState") == "auto-restart", every_s=0.2)
    run("systemctl stop edge-risk")
    assert before and not left_high()
    assert left_high(pulse=True), "this chip lets a released line fall by itself, so nothing is shown"
    return f"{', '.join(sorted(before))} high at SIGKILL, none afterwards"


def brings_up_a_can_controller() -> str:
    def plug_in(settings: str, *expected: str) -> None:
        CONFIG.write_text(f'[[sensor]]\nprofile = "j1939"\n[can.can0]\n{settings}\n')
        run("modprobe --remove kvaser_pci && modprobe kvaser_pci")
        wait_for("can0", lambda: ",UP" in run("ip link show can0", status=None))
        details = run("ip -details link show can0")
        assert all(text in details for text in expected), details
        assert ("LISTEN-ONLY" in details) == ("LISTEN-ONLY" in expected), details
        run("systemctl start edge-risk-can@start")
        assert "already up" in journal("edge-risk-can@start").rpartition("can0:")[2]

    plug_in("bitrate = 250000", "bitrate 250000", "LISTEN-ONLY", "restart-ms 100")
    plug_in("acknowledge = true", "bitrate 500000", "restart-ms 100")
    return "an emulated SJA1000, at its bit rate, listen-only unless told"


def undoes_an_upgrade_that_does_not_start() -> str:
    # A pole from here on, which spares compiling the kernels for a second release.
    shutil.copy(HERE / "pole.toml", CONFIG)
    shutil.copyfile(HERE / "bend.surface", CONFIG.with_name("bend.surface"))
    FLEET_SETTINGS.parent.mkdir(exist_ok=True)
    FLEET_SETTINGS.write_text("MQTT=nonsense\nLISTEN=nonsense\n")
    first = release()
    said = run(f"{INSTALL} --fleet", status=2)
    assert release() == first and service("SubState") == "running" and "is back" in said, said
    return said.splitlines()[-1]


def upgrades_and_rolls_back() -> str:
    FLEET_SETTINGS.unlink()
    first = release()
    run(f"{INSTALL} --fleet")
    second = release()
    assert second != first and service("SubState") == service("SubState", "edge-risk-fleet") == "running"
    with urllib.request.urlopen("http://127.0.0.1:8080/api/v1/alerts") as reply:
        assert b'"total"' in reply.read()
    time.sleep(70)
    assert service("NRestarts", "edge-risk-fleet") == "0", "the fleet service does not feed its watchdog"
    run(f"{INSTALLED} --rollback")
    assert release() == first and service("SubState") == "running"
    assert first in Path(f"/proc/{service('MainPID')}/maps").read_text()
    assert service("LoadState", "edge-risk-fleet") == "not-found"
    return f"to {second}, whose fleet service answered, and back"


def uninstalls() -> str:
    run(f"{INSTALLED} --uninstall")
    assert service("LoadState") == "not-found" and not Path("/opt/edge-risk").exists()
    assert CONFIG.exists() and Path("/var/lib/edge-risk").exists()
    return "configuration and stored data kept"


STEPS = (
    installs_from_the_bundle,
    is_ready_under_systemd,
    warns_from_vcan_on_gpio,
    survives_a_bus_going_down,
    reloads_only_a_good_file,
    is_restarted_by_the_watchdog,
    leaves_the_lamps_off_when_killed,
    brings_up_a_can_controller,
    undoes_an_upgrade_that_does_not_start,
    upgrades_and_rolls_back,
    uninstalls,
)


def main() -> None:
    for step in STEPS:
        title = step.__name__.replace("_", " ")
        print(f"...     {title}")
        try:
            print(f"ok      {title}: {step()}")
        except Exception:
            print(f"FAILED  {title}\n{traceback.format_exc()}")
            sys.exit(run("journalctl --boot --unit 'edge-risk*' --lines 80 --output short-monotonic"))
    print("The rehearsal passed.")


if __name__ == "__main__":
    main()
