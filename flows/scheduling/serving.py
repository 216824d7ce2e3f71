"""`sealpop serve`: a Prefect server and a runner, kept alive until interrupted."""

import logging
import os
import signal
import sys
import threading
import time
from contextlib import ExitStack

from flows import config
from flows.scheduling import connection, journal
from flows.scheduling.child import Child, free_port, wait_for_server
from flows.workspace import Where, open_store
from sealpop.errors import InputError

log = logging.getLogger(__name__)
OURS = (" | sealpop", " | flows", " | catalog", "Deployments are", "Finished in state")


def serve(workspace: Where = None, *, port: int = 4200, interval: float | None = None) -> None:
    """Run the scheduled deployments until Ctrl-C. `interval` replaces the inbox's schedule.

    Args:
        workspace: Its folder. By default SEALPOP_WORKSPACE, or else ./workspace.
        port: Of the Prefect server, on loopback.
        interval: Seconds between looks at the inbox.

    Example:
        >>> flows.serve(interval=60)
    """
    store = open_store(workspace, must_exist=False)
    config.load(store)
    if interval is not None and interval <= 0:
        raise InputError("--interval is a number of seconds above 0.")
    if not (named := connection.named_server(lasting=True)):
        try:
            port = free_port(port)
        except (OSError, OverflowError):
            raise InputError(f"Port {port} is not free. Choose another with --port.") from None
    store.create()
    config.write_template(store)
    (store.root / "inbox").mkdir(exist_ok=True)
    home, children = store.root / journal.HOME, {}
    api = named or f"http://127.0.0.1:{port}/api"
    shared = connection.users_settings(api) if named else connection.our_settings(api)
    if threading.current_thread() is threading.main_thread():
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, signal.default_int_handler)

    with store.lock("server"), ExitStack() as running:
        try:
            if not named:
                log.info("Starting a Prefect server.")
                settings = shared | {
                    "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"),
                    "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "10",
                }
                children["server"] = Child(["server", str(port), "full"], home, settings)
                running.callback(children["server"].stop)
                wait_for_server(children["server"], api)
            settings = shared | {
                "PREFECT_LOGGING_EXTRA_LOGGERS": "sealpop,flows,catalog",
                "PREFECT_LOGGING_COLORS": "false",
            }
            arguments = [str(store.root), str(interval or 0), "theirs" if named else "ours"]
            children["runner"] = Child(["runner", *arguments], home, settings)
            running.callback(children["runner"].stop)
            log.info(
                "Prefect is at %s. Put files in %s. Ctrl-C stops.",
                api.removesuffix("/api"),
                store.root / "inbox",
            )
            _supervise(children)
        except KeyboardInterrupt:
            log.info("Stopping.")


def _supervise(children: dict[str, Child]) -> None:
    """Restart whatever dies, and pass on the runner's news. Its whole log stays on disk."""
    with children["runner"].log.open(encoding="utf-8", errors="replace") as news:
        news.seek(0, os.SEEK_END)
        while True:
            time.sleep(1)
            for line in news.readlines():
                if any(mark in line for mark in OURS):
                    print(line, end="", file=sys.stderr)
            for name, child in children.items():
                if not child.is_alive():
                    log.warning("The %s stopped; starting it again. See %s.", name, child.log)
                    child.stop()
                    time.sleep(2)
                    child.start()
