"""Pup production, birth timing and population size of seals. See docs/python.md.

DataFrames and settings go in, and a `Result` comes out. `flows` joins this to a workspace.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Loaded on first use, because PyMC takes seconds to import.
_HOMES = {
    "Settings": "settings",
    "Result": "results",
    "Check": "results",
    "InputError": "errors",
    "NotEnoughData": "errors",
    "colony_model": "colony.fit",
    "population_model": "population.fit",
    "fit_colonies": "colony.fit",
    "validate_colonies": "colony.validation",
    "forecast_season": "forecast.fit",
    "fit_mle": "classic.mle",
    "fit_census": "classic.census",
    "stage_durations": "classic.durations",
    "plan_surveys": "design",
    "Outlook": "design",
    "fit_population": "population.fit",
    "retrospective": "population.retrospective",
    "fit_recruitment": "recruitment.fit",
    "simulate": "simulation.programme",
    "Plan": "simulation.programme",
    "Biology": "simulation.pups",
    "Observer": "simulation.pups",
    "Demography": "simulation.population",
    "plot_counts": "report.colony_plots",
    "plot_production": "report.colony_plots",
    "plot_estimators": "report.colony_plots",
    "plot_birth_curves": "report.timing_plots",
    "plot_birth_dates": "report.timing_plots",
    "plot_birth_seasons": "report.timing_plots",
    "plot_forecast": "report.timing_plots",
    "plot_population": "report.model_plots",
    "plot_rates": "report.model_plots",
    "plot_retrospective": "report.model_plots",
    "plot_priors": "report.model_plots",
    "plot_recruitment": "report.model_plots",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sealpop' has no attribute {name!r}")
    return getattr(import_module(f"sealpop.{_HOMES[name]}"), name)
