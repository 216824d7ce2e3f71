"""How this process, and every one that we start, is set up for Prefect and the other libraries."""

import atexit
import gc
import os

QUIET = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "DO_NOT_TRACK": "1",
}
LOOPBACK = ("127.0.0.1", "localhost", "::1")


def quieten() -> None:
    """Before Prefect is imported, which is when it reads these."""
    os.environ.update(QUIET)


def collect_seldom() -> None:
    """The libraries make a million lasting objects, and a search for garbage in them is slow."""
    gc.set_threshold(200_000, 20, 20)
    atexit.register(gc.freeze)


def spare_loopback() -> None:
    """Keep calls to this machine away from a proxy, and leave all others as they were."""
    from urllib.request import getproxies

    # Python forgets a proxy that Windows or macOS names as soon as any variable is set.
    for scheme, address in getproxies().items():
        os.environ.setdefault(f"{scheme}_proxy", address)
    names = ("no_proxy", "NO_PROXY")
    hosts = [host.strip() for name in names for host in os.environ.get(name, "").split(",")]
    spared = "*" if "*" in hosts else ",".join(dict.fromkeys(filter(None, [*hosts, *LOOPBACK])))
    os.environ.update(dict.fromkeys(names, spared))
