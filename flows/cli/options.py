"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

Workspace = Annotated[
    Path | None,
    Option(
        "--workspace", "-w", metavar="DIR", help="Default: SEALPOP_WORKSPACE, else ./workspace."
    ),
]
Seed = Annotated[int | None, Option(help="Seed of the random numbers. Default: the settings'.")]
Quick = Annotated[bool, Option("--quick", help="A rough fit for trying settings. Never official.")]
