"""The server and the runner as child processes that end when their parent does.

python -m flows.scheduling.child server PORT full|temporary
python -m flows.scheduling.child runner WORKSPACE INTERVAL
"""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import httpx

START_SECONDS = 180


class Child:
    """A process group of its own, so that the flow runs which it starts end with it."""

    def __init__(self, arguments: list[str], home: Path, environment: Mapping[str, str]) -> None:
        self.log = home / f"{arguments[0]}.log"
        self._arguments, self._home = arguments, home
        # A safe path, and a folder of our own: the user's may have its own flows/ or catalog/.
        self._environment = {
            **os.environ,
            "PYTHONSAFEPATH": "1",
            "PREFECT_HOME": str(home),
            **environment,
        }
        self.start()

    def start(self) -> None:
        self._home.mkdir(parents=True, exist_ok=True)
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "flows.scheduling.child", *self._arguments],
                cwd=self._home, env=self._environment, start_new_session=True,
                stdin=subprocess.PIPE, stdout=log, stderr=log,
            )  # fmt: skip

    def stop(self) -> None:
        assert self.process.stdin is not None
        self.process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(15)
        _kill_group(self.process.pid)
        self.process.wait()


def free_port(wanted: int = 0) -> int:
    """Raises OSError if the wanted port is taken."""
    with socket.create_server(("127.0.0.1", wanted)) as probe:
        return int(probe.getsockname()[1])


def wait_for_server(server: Child, api: str) -> None:
    deadline = time.monotonic() + START_SECONDS
    while server.process.poll() is None and time.monotonic() < deadline:
        with suppress(httpx.HTTPError):
            if httpx.get(f"{api}/health", trust_env=False).is_success:
                return
        time.sleep(0.2)
    tail = server.log.read_text("utf-8", "replace")[-1500:]
    raise ConnectionError(f"The Prefect server did not start. Its log ends:\n{tail}")


def _kill_group(pid: int) -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(
                ["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True, check=False
            )
        else:
            os.killpg(pid, signal.SIGKILL)


def _end_with_parent(pipe: int) -> None:
    os.read(pipe, 1)  # returns when the parent closes it, or dies
    signal.raise_signal(signal.SIGTERM)
    time.sleep(10)
    _kill_group(os.getpid())


def _main(role: str, first: str, second: str) -> None:
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_end_with_parent, args=(pipe,), daemon=True).start()
    if role == "server":
        import uvicorn
        from prefect.server.api.server import create_app

        app = create_app(ephemeral=second == "temporary")
        uvicorn.run(app, host="127.0.0.1", port=int(first), log_level="warning")
    else:
        from flows.scheduling.deployments import run_deployments

        try:
            run_deployments(first, float(second))
        finally:
            _kill_group(os.getpid())


if __name__ == "__main__":
    _main(*sys.argv[1:])
