"""A run's headline results, for the terminal and for Prefect's artifacts."""

import pandas as pd

from flows.stored import Run
from sealpop.report import answers, headlines
from sealpop.settings import Settings


def sentences(run: Run) -> list[str]:
    """The answers of the run's own steps, and any verdict between population models."""
    species = Settings.model_validate(run.provenance["settings"]).species
    lines = ["SIMULATED DATA: these are not real seals."] * run.provenance["simulated"]
    lines += answers.answers(run.tables, species)
    if len(run.tables["population_fits"]):
        lines += answers.verdicts(run.context)
    return lines + answers.skipped(run.provenance["skipped"])


def headline_tables(run: Run) -> dict[str, pd.DataFrame]:
    return headlines.headline_tables(run.tables)


def checks(run: Run) -> pd.DataFrame:
    return headlines.check_rows(run.tables["checks"])
