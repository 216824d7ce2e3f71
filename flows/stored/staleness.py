"""What has changed behind a set of fits since they were made."""

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from catalog import lineage
from catalog.lineage import Filter
from catalog.store import Store
from flows import config
from flows.stored.history import MODEL_OF, Fit, Fits, History, title
from sealpop.checks import listed
from sealpop.errors import InputError
from sealpop.settings import Settings
from sealpop.settings.covariates import acts_on


def reasons(history: History, fits: Fits, settings_too: bool = True) -> dict[str, list[str]]:
    """For each step that is stale, why. The fits are taken to be shown side by side."""
    store, stale = history.store, {}
    ingests = store.names("ingests")
    for step, fit in sorted(fits.items(), key=lambda item: bool(item[1].follows)):
        unused = [
            t for name, tables in fit.follows.items() if name not in fit.upstream for t in tables
        ]
        why = list(
            changed_data(
                store,
                dict.fromkeys(fit.tables + unused),
                fit.ingests,
                ingests,
                _covariates_used(history, fit),
            )
        )
        why += _lost_ingests(store, fit)
        why += _changed_settings(history, fit) if settings_too else []
        for name in fit.follows:
            built_on, shown = fit.upstream.get(name), fits.get(name)
            if shown and not shown.is_same(built_on or ""):
                why.append(
                    f"they were not fitted to the {title(name)} results of run {shown.fitted_in}, "
                    "which stand beside them"
                )
            elif built_on and not shown:
                why.append(f"they build on {title(name)} results that are not official")
            elif name in stale:
                why.append(f"they build on the {title(name)} results")
        if why:
            stale[step] = why
    return stale


def sentences(fits: Fits, why: dict[str, list[str]]) -> list[str]:
    return [
        f"The {fits[step].title} results of run {fits[step].fitted_in} are stale: "
        f"{'; '.join(causes)}."
        for step, causes in why.items()
    ]


def changed_data(
    store: Store,
    tables: Iterable[str],
    before: Sequence[str],
    after: Sequence[str],
    covariates: tuple[Filter, Filter] | None = None,
) -> Iterator[str]:
    """One phrase for each table and kind of change."""
    for table in tables:
        rows = lineage.changed_rows(
            store, table, before, after, covariates if table == "covariates" else None
        )
        for kind, of_kind in rows.groupby("kind"):
            files = listed(sorted(set(of_kind["file"])), 3)
            yield f"{len(of_kind):,} row{'s' * (len(of_kind) > 1)} of {table} {kind} ({files})"


def _lost_ingests(store: Store, fit: Fit) -> list[str]:
    """Their rows are gone, so no comparison of then and now would miss them."""
    since = (
        store.entry("ingests", name) for name in store.names("ingests") if name not in fit.ingests
    )
    return [
        f"ingest {own['retracts']} was lost"
        for own in (entry.manifest for entry in since)
        if own.get("lost") in (*fit.tables, "") and f"{own['retracts']:06}" in fit.ingests
    ]


def _changed_settings(history: History, fit: Fit) -> list[str]:
    try:
        now = config.science(history.store)
    except InputError:
        return ["sealpop.toml cannot be read"]
    # Its official runs say what the file's seed was. One given by a flag is no change to the file.
    runs = [history.runs[name] for name in history.official_runs]
    runs = [run for run in runs if fit.id in run["steps"].values()]
    changes = history.changed_settings(fit, now)
    seeds = [run["overrides"].get("seed", [run["seed"]])[0] for run in runs if "overrides" in run]
    if seeds and now.seed not in map(int, (seeds[-1], fit.settings["seed"])):
        changes["seed"] = (str(seeds[-1]), str(now.seed))
    return [listed(config.in_words(changes), 6)] if changes else []


def has_inputs(history: History, fit: Fit, ingests: Sequence[str]) -> bool:
    """Whether it, and all that it built on, read the rows that these ingests leave in force."""
    chain = [fit, *history.below([fit])]
    return not any(
        any(changed_data(history.store, f.tables, f.ingests, ingests, _covariates_used(history, f)))
        for f in chain
    )


def _covariates_used(history: History, fit: Fit) -> tuple[Filter, Filter] | None:
    """Those that it used, and those that sealpop.toml would now give it."""
    try:
        settings = config.science(history.store)
    except InputError:
        return None

    def now(rows: pd.DataFrame) -> list[bool]:
        return acts_on(MODEL_OF.get(fit.step), rows["name"], settings)

    def then(rows: pd.DataFrame) -> list[bool]:
        if fit.covariates is not None:
            return list(rows["name"].isin(fit.covariates))
        # Before 0.3 it went by its own sections alone, and a change to those is told apart.
        return acts_on(MODEL_OF.get(fit.step), rows["name"], Settings.model_validate(fit.settings))

    return then, now
