"""A fit's pups, birth days, seals ashore or animals, for each region and for all together."""

import json
from functools import lru_cache

import pandas as pd

from catalog import lineage, query
from catalog.results import ASSESSMENT, PROVENANCE
from catalog.store import Store
from flows.stored.history import Fit, History

KEYS = ["quantity", "region", "season"]
COLUMNS = [name for name in ASSESSMENT.names if name not in ("run_id", "stale")]
_INTERVAL = "quantile_cont(value, 0.025) AS lower, quantile_cont(value, 0.975) AS upper"
# Regions are added within each draw. A season that lacks a region has no total.
_ESTIMATES = f"""
    WITH pups AS (
        SELECT region, season, estimate, lower, upper FROM {{regional_production}}
    ), all_pups AS (
        SELECT season, sum(estimate) AS estimate, count(*) AS regions,
            any_value(lower) AS lower, any_value(upper) AS upper
        FROM pups GROUP BY season HAVING count(estimate) = (SELECT count(DISTINCT region) FROM pups)
    ), all_pups_drawn AS (
        SELECT season, {_INTERVAL} FROM (
            SELECT season, sum(pups) AS value FROM {{regional_production_draws}}
            GROUP BY season, draw
        ) GROUP BY season
    ), days_drawn AS (  -- to join row by row would take twice the time and memory
        SELECT region, season, unnest(range(len(pups))) AS draw, unnest(pups) AS pups,
            unnest(days) AS mean_birth_day
        FROM (
            SELECT region, colony, season, list(mean_birth_day ORDER BY draw) AS days
            FROM {{phenology_draws}} GROUP BY ALL
        ) JOIN (
            SELECT region, colony, season, list(pups ORDER BY draw) AS pups
            FROM {{colony_production_draws}} GROUP BY ALL
        ) USING (region, colony, season)
    ), days AS (
        SELECT region, season, count(DISTINCT region) AS regions,
            sum(mean_birth_day * (pups + 1e-9)) / sum(pups + 1e-9) AS value
        FROM days_drawn GROUP BY season, draw, ROLLUP (region)
    ), ashore AS (
        SELECT *, if(level = 'overall', 'Total', name) AS place, if(
            (SELECT count(DISTINCT coalesce(period, '')) FROM {{haulout_index}}) > 1,
            concat_ws(', ', 'haulout', period), 'haulout'
        ) AS quantity FROM {{haulout_index}}
    ), sites AS (
        SELECT quantity, coalesce(region, 'Total') AS region, season,
            count(*) || if(count(*) = 1, ' site', ' sites') || ' in '
                || string_agg(DISTINCT region_name, ', ' ORDER BY region_name) AS covers
        FROM (SELECT *, region AS region_name FROM ashore WHERE level = 'site')
        GROUP BY quantity, season, ROLLUP (region)
    ), answers AS (
        SELECT 'pups' AS quantity, * FROM pups WHERE estimate IS NOT NULL
        UNION ALL
        SELECT 'pups', 'Total', season, estimate, if(regions = 1, own.lower, drawn.lower),
            if(regions = 1, own.upper, drawn.upper)
        FROM all_pups own LEFT JOIN all_pups_drawn drawn USING (season)
        UNION ALL
        SELECT 'mean_birth_day', coalesce(region, 'Total'), season, avg(value), {_INTERVAL}
        FROM days
        WHERE region IS NOT NULL OR regions = (SELECT count(DISTINCT region) FROM days)
        GROUP BY region, season
        UNION ALL
        SELECT 'animals', region, season, estimate, lower, upper FROM {{population_size}}
        WHERE NOT projected
        UNION ALL
        SELECT quantity, place, season, estimate, lower, upper FROM ashore WHERE level <> 'site'
    ), colonies AS (
        SELECT coalesce(region, 'Total') AS region, season,
            count(DISTINCT colony) || if(count(DISTINCT colony) = 1, ' colony', ' colonies')
                || ' in ' || string_agg(DISTINCT region_name, ', ' ORDER BY region_name) AS covers
        FROM (SELECT *, region AS region_name FROM {{colony_production}})
        GROUP BY season, ROLLUP (region)
    ), sources AS (
        SELECT region, bool_or(source = 'published') AS whole FROM {{population_pups}}
        WHERE source IS NOT NULL GROUP BY region
        UNION ALL
        SELECT DISTINCT region, NULL FROM {{population_haulouts}} WHERE region NOT IN (
            SELECT region FROM {{population_pups}} WHERE source IS NOT NULL
        )
    ), regions AS (
        SELECT coalesce(region, 'Total') AS region, concat_ws(
            '; ',
            'all of ' || string_agg(name, ', ' ORDER BY name) FILTER (whole),
            'the colonies, over any coverage, of '
                || string_agg(name, ', ' ORDER BY name) FILTER (NOT whole),
            'the sites, over the share ashore, of '
                || string_agg(name, ', ' ORDER BY name) FILTER (whole IS NULL),
            (SELECT 'pups included' FROM {{population_fits}} WHERE with_pups)
        ) AS covers
        FROM (SELECT *, region AS name FROM sources) GROUP BY ROLLUP (region)
    )
    SELECT answers.*, EXISTS (
        FROM {{regional_production}} own WHERE own.under_way AND own.season = answers.season
            AND answers.region IN (own.region, 'Total')
    ) AS under_way,
    if(quantity = 'animals', regions.covers, coalesce(sites.covers, colonies.covers)) AS covers
    FROM answers LEFT JOIN colonies USING (region, season) LEFT JOIN regions USING (region)
    LEFT JOIN sites USING (quantity, region, season)
    ORDER BY quantity, region, season"""
_TABLES = (
    "regional_production", "regional_production_draws", "colony_production_draws",
    "phenology_draws", "population_size", "colony_production", "population_pups", "haulout_index",
    "population_haulouts", "population_fits",
)  # fmt: skip


def of_fit(store: Store, fit: Fit) -> pd.DataFrame:
    """With the columns of `assessment`. A fit of something else has no rows."""
    sql = _ESTIMATES.format(**{name: query.result(store, [fit.id], name) for name in _TABLES})
    return _answer(sql).assign(model=fit.model)[COLUMNS]


@lru_cache(16)  # stored files never change, and one run asks several times
def _answer(sql: str) -> pd.DataFrame:
    # One thread adds in one order, so that the same fit always gives the very same figures.
    with query.connect(["SET threads = 1"]) as connection:
        return connection.execute(sql).df()


def newest(rows: pd.DataFrame) -> pd.DataFrame:
    """The last season of each quantity and region, with the total last."""
    last = rows.sort_values("season").drop_duplicates(["quantity", "region"], keep="last")
    order = last.assign(total=last["region"] == "Total").sort_values(
        ["quantity", "total", "region"]
    )
    return last.loc[order.index].reset_index(drop=True)


def stacked(parts: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    filled = [part for part in parts if len(part)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame(columns=columns)


def provenance(history: History, fits: list[tuple[str, Fit]]) -> pd.DataFrame:
    """Rows of that table for these runs' fits. A fit that read no file has one row without."""
    parts = []
    for run_id, fit in fits:
        files = [lineage.sources(history.store, table, fit.ingests) for table in fit.tables]
        built_on = {f.model: f.fitted_in for f in history.below([fit])}
        about = {
            "run_id": run_id,
            "model": fit.model,
            "fitted_in": fit.fitted_in,
            "seed": fit.settings["seed"],
            "settings": json.dumps(fit.settings, ensure_ascii=False),
            "versions": json.dumps(fit.versions),
            "built_on": json.dumps(built_on),
        }
        rows = stacked(files, [])
        parts.append(rows.assign(**about) if len(rows) else pd.DataFrame([about]))
    return stacked(parts, []).reindex(columns=PROVENANCE.names)
