"""The `sealpop` command. Each command is a thin shell around one call in `flows`."""

import logging
import os
import sys

import typer

import sealpop
from flows.cli import data, fits, lookup

app = typer.Typer(
    help="Pup production, birth timing and population size of seals, from counts at colonies.",
    epilog="New here? Try `sealpop demo`. Exit status: 0 done, 2 bad input, 3 a check failed.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _commands in (data.app, fits.app, lookup.app):
    app.add_typer(_commands)


@app.callback(invoke_without_command=True)
def _options(version: bool = typer.Option(False, "--version", help="Show the version.")) -> None:
    if version:
        print(f"sealpop {sealpop.__version__}")
        raise typer.Exit


def main() -> None:
    from flows.workspace import BAD_INPUT

    _set_up_output()
    try:
        app()
    except BAD_INPUT as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except OSError as error:  # a full disk, a folder that cannot be written, a server that is down
        print(f"{error}\nThe stored data and results are as they were.", file=sys.stderr)
        sys.exit(1)


def _set_up_output() -> None:
    """Our progress goes to standard error. Prefect's own log would only repeat it."""
    for package in ("sealpop", "catalog", "flows"):
        logger = logging.getLogger(package)
        logger.addHandler(logging.StreamHandler(sys.stderr))
        logger.setLevel(logging.INFO)
        logger.propagate = False
    if sys.argv[1:2] != ["serve"]:
        os.environ.setdefault("PREFECT_LOGGING_LEVEL", "CRITICAL")
    os.environ.setdefault("PYTENSOR_FLAGS", "cxx=")  # numba compiles; no C compiler is needed
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
