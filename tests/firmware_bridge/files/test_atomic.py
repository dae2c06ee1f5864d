import os
import signal
import subprocess
import sys

import pytest

from firmware_bridge.errors import InputError
from firmware_bridge.files.atomic import replacing


@pytest.fixture(params=["nameless draft", "named draft"])
def either_draft(request, monkeypatch):
    if request.param == "named draft":
        monkeypatch.delattr(os, "O_TMPFILE")


def test_the_old_file_stays_until_the_new_one_is_whole(tmp_path, either_draft):
    (path := tmp_path / "f").write_text("old")
    path.chmod(0o640)
    with replacing(path) as file:
        print("né", file=file, flush=True)
        assert path.read_text() == "old"
    assert path.read_bytes() == b"n\xc3\xa9\n"
    assert path.stat().st_mode & 0o777 == 0o640
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("failure", [KeyboardInterrupt, ConnectionRefusedError])
def test_a_failure_leaves_the_old_file_and_no_draft(tmp_path, failure, either_draft):
    (path := tmp_path / "f").write_text("old")
    with pytest.raises(failure), replacing(path, "wb") as file:
        file.write(b"half")
        raise failure
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_killed_process_leaves_no_draft(tmp_path):
    script = "import signal; from firmware_bridge.files.atomic import replacing\n"
    script += f"with replacing({str(tmp_path / 'f')!r}): signal.raise_signal(signal.SIGTERM)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGTERM
    assert not list(tmp_path.iterdir())


def test_a_link_stays_a_link(tmp_path):
    (link := tmp_path / "link").symlink_to("target")
    with replacing(link) as file:
        file.write("new")
    assert link.is_symlink()
    assert (tmp_path / "target").read_text() == "new"


@pytest.mark.parametrize(("name", "remedy"), [("absent/f", "create its folder"), (".", "inside the folder")])
def test_an_unwritable_place_is_refused_before_the_work(tmp_path, name, remedy):
    with pytest.raises(InputError, match=remedy), replacing(tmp_path / name):
        pytest.fail("the block ran")


def test_a_full_disk_is_named():
    with pytest.raises(InputError, match="free some space"), replacing("/dev/full") as file:
        file.write("x" * 100_000)


def test_standard_output_is_added_to_even_when_it_is_a_file(capfd):
    os.write(1, b"before ")
    with replacing("/dev/stdout") as file:
        file.write("inside ")
    os.write(1, b"after")
    assert capfd.readouterr().out == "before inside after"


def test_a_named_pipe_is_written_through(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    reader = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    with replacing(path) as file:
        file.write("through")
    assert os.read(reader, 99) == b"through"
    os.close(reader)
