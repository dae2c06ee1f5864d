"""A real PostgreSQL on a free loopback port."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from itertools import count
from pathlib import Path

import psycopg

from tests.support.programs import free_port, require, wait_for


class Postgres:
    """`with Postgres() as server`. It can be crashed, and started again on the same port."""

    def __init__(self, *, is_durable=False):
        self._initdb = Path(require("initdb", *sorted(Path("/usr/lib/postgresql").glob("*/bin")))).resolve()
        self.port, self._names = free_port(), count()
        self._settings = [] if is_durable else ["-c", "fsync=off"]
        # It refuses to run as root.
        self._user = {"user": "nobody", "cwd": "/"} if os.geteuid() == 0 else {}

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="edge-risk-postgres-"))
        if self._user:
            shutil.chown(self._folder, "nobody")
        options = ["--username=fleet", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"]
        subprocess.run(
            [self._initdb, self._folder / "data", *options], check=True, capture_output=True, **self._user
        )
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self._folder)

    def start(self):
        command = [self._initdb.with_name("postgres"), "-D", self._folder / "data", *self._settings]
        with (self._folder / "log").open("a") as log:
            address = ["-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
            self.process = subprocess.Popen([*command, *address], stderr=log, **self._user)
        wait_for(self._is_ready)

    def crash(self):
        """An immediate shutdown: no checkpoint, and every connection is cut."""
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait()

    def new_database(self):
        name = f"fleet_{next(self._names)}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self._url(name)

    def _url(self, name):
        return f"postgresql://fleet@127.0.0.1:{self.port}/{name}"

    def _is_ready(self):
        assert self.process.poll() is None, (self._folder / "log").read_text()
        with suppress(psycopg.OperationalError), psycopg.connect(self._url("postgres")):
            return True
