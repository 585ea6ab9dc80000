"""Throwaway Postgres, Redis and PgBouncer servers on loopback, run from the machine's own programs.

    with Postgres() as postgres, Redis() as redis:
        database_url, broker_url = postgres.new_database(), redis.new_database()

Either can be stopped and started again on the same port.
"""

import itertools
import os
import pwd
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg
import redis

HOST = "127.0.0.1"

# Reads the id of the running server (or an empty line) until the test process closes the pipe,
# which it does even when it is killed.
_JANITOR = """
while read -r line; do pid=$line; done
if [ -n "$pid" ]; then kill -CONT "$pid"; kill -QUIT "$pid"; sleep 2; fi
rm -rf "$0"
"""


class MissingServerError(RuntimeError):
    """A server's program is not installed. `conftest.py` skips the test, except in CI."""


def free_port():
    """A port below the ephemeral range, so that no client takes it while its server is down."""
    while True:
        port = 15_000 + secrets.randbelow(17_000)
        with socket.socket() as probe:
            try:
                probe.bind((HOST, port))
            except OSError:
                continue
        return port


def wait_until(condition, what="the condition", timeout=60):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout} s for {what}")
        time.sleep(0.02)
    return value


class _Server:
    """A child process with a port and a folder of its own, gone when the block or process ends."""

    stop_signal = signal.SIGTERM

    def __init__(self):
        self.port = free_port()
        self.process = None
        self._numbers = itertools.count(1)
        self._account = {}

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="peakbridge-test-"))
        self._janitor = subprocess.Popen(
            ["sh", "-c", _JANITOR, self.folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )
        try:
            self._prepare()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        self._janitor.communicate(b"\n")

    def start(self):
        """Start, unless running, and wait until the server answers."""
        if self.process is not None:
            return
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(
                self._command(),
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                **self._account,
            )
        self._janitor.stdin.write(b"%d\n" % self.process.pid)
        wait_until(self._started, f"{type(self).__name__} to start")

    def stop(self):
        """Stop at once, dropping every connection."""
        if self.process is None:
            return
        self.process.send_signal(signal.SIGCONT)
        self.process.send_signal(self.stop_signal)
        self.process.wait(60)
        self.process = None
        self._janitor.stdin.write(b"\n")

    def restart(self):
        self.stop()
        self.start()

    def _prepare(self):
        pass

    def _leave_root(self):
        """Postgres and PgBouncer refuse to run as root."""
        if os.geteuid() == 0:
            nobody = pwd.getpwnam("nobody")
            self._account = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            os.chown(self.folder, nobody.pw_uid, nobody.pw_gid)

    def _started(self):
        if self.process.poll() is not None:
            raise RuntimeError(f"the server ended:\n{(self.folder / 'log').read_text()}")
        return self._answers()


class Postgres(_Server):
    """Keeps its data across a restart."""

    stop_signal = signal.SIGINT

    def url(self, database):
        return f"postgresql://postgres@{HOST}:{self.port}/{database}"

    def new_database(self, clauses=""):
        """The URL of a new, empty database."""
        name = f"test_{next(self._numbers)}"
        self.execute(f"CREATE DATABASE {name} {clauses}")
        return self.url(name)

    def execute(self, statement):
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(statement)

    @contextmanager
    def frozen(self):
        """Stop all of the server's processes during the block. Their sockets stay open."""
        main = psutil.Process(self.process.pid)
        main.suspend()
        processes = [main, *main.children()]
        try:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.suspend()
            yield
        finally:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.resume()

    def dump(self, url, path):
        self._run("pg_dump", "--format=custom", f"--file={path}", f"--dbname={url}")

    def restore(self, url, path):
        self._run("pg_restore", "--no-owner", "--exit-on-error", f"--dbname={url}", path)

    def _prepare(self):
        # Debian keeps the server's programs off the PATH.
        debian = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
        self._programs = _program("initdb", "postgresql", debian).resolve().parent
        self._leave_root()
        self._run(
            *("initdb", "--auth=trust", "--username=postgres", "--encoding=UTF8", "--locale=C"),
            *("--no-sync", "--pgdata=data"),
            cwd=self.folder,
            **self._account,
        )

    def _run(self, program, *arguments, **how):
        done = subprocess.run(
            [self._programs / program, *arguments], capture_output=True, text=True, **how
        )
        if done.returncode:
            raise RuntimeError(f"{program} failed:\n{done.stderr}")

    def _command(self):
        return [
            *(self._programs / "postgres", "-D", "data", "-h", HOST, "-p", str(self.port)),
            *("--unix_socket_directories=", "--fsync=off", "--max_connections=200"),
        ]

    def _answers(self):
        try:
            psycopg.connect(self.url("postgres"), connect_timeout=5).close()
        except psycopg.OperationalError:
            return False
        return True


class PgBouncer(_Server):
    """Pools connections to a `Postgres` in session mode, at most `size` for each database."""

    stop_signal = signal.SIGKILL

    def __init__(self, postgres, size=20):
        super().__init__()
        self._postgres, self._size = postgres, size

    def in_front_of(self, url):
        return url.replace(f":{self._postgres.port}/", f":{self.port}/")

    def _prepare(self):
        self._leave_root()
        (self.folder / "users").write_text('"postgres" ""\n')
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host={HOST} port={self._postgres.port}\n"
            f"[pgbouncer]\nlisten_addr = {HOST}\nlisten_port = {self.port}\nunix_socket_dir =\n"
            "auth_type = trust\nauth_file = users\n"
            f"pool_mode = session\ndefault_pool_size = {self._size}\n"
        )

    def _command(self):
        return [_program("pgbouncer", "pgbouncer", ["/usr/sbin"]), "pgbouncer.ini"]

    def _answers(self):
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self.port)) == 0


class Redis(_Server):
    """It saves nothing, so it is empty after a restart."""

    def execute(self, *command):
        with redis.Redis.from_url(self.url(0)) as client:
            return client.execute_command(*command)

    def url(self, database):
        return f"redis://{HOST}:{self.port}/{database}"

    def new_database(self):
        """The URL of a new, empty database."""
        return self.url(next(self._numbers))

    def _command(self):
        return [
            _program("redis-server", "redis-server"),
            *("--bind", HOST, "--port", str(self.port), "--databases", "1024"),
            *("--save", "", "--appendonly", "no"),
        ]

    def _answers(self):
        try:
            with redis.Redis.from_url(self.url(0), retry=None) as client:
                return client.ping()
        except redis.ConnectionError:
            return False


def _program(name, package, further_folders=()):
    folders = [*os.get_exec_path(), *map(str, further_folders)]
    if (path := shutil.which(name, path=os.pathsep.join(folders))) is None:
        raise MissingServerError(
            f"{name} is not installed. Get it with `apt-get install {package}`, or from conda-forge"
            " or Homebrew."
        )
    return Path(path)
