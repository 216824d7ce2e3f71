"""The `sealpop` command. Each command is a thin shell around one call in `flows`."""

import os
import sys

import typer

import sealpop
from flows.cli import data, fits, lookup
from flows.environment import collect_seldom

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
    collect_seldom()
    # numba compiles, so no C compiler is needed; nor is a stack trace in each node of a model.
    os.environ.setdefault("PYTENSOR_FLAGS", "cxx=,traceback__limit=0")
    # Our matrices are small, and BLAS's idle threads would spin on the cores that chains need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from flows.cli import terminal
    from flows.workspace import BAD_INPUT

    terminal.set_up()
    try:
        app()
    except BAD_INPUT as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except OSError as error:  # a full disk, a folder that cannot be written, a server that is down
        print(f"{error}\nThe stored data and results are as they were.", file=sys.stderr)
        sys.exit(1)
