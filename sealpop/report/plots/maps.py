"""The map of colonies or of haul-out sites, by size and trend."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.ticker import MaxNLocator

from sealpop.answers.haulouts import last_counted
from sealpop.answers.rounding import counted
from sealpop.answers.selection import (
    HAULOUTS,
    Tables,
    is_simulated,
    latest,
    main_estimator,
    recent_or_whole,
    rows,
)
from sealpop.answers.sentences import direction
from sealpop.draws import Array
from sealpop.report.plots import drawing as d
from sealpop.report.plots.coast import land

UNKNOWN = "too few seasons"
LOOKS = {
    "rising": ("^", d.BLUE),
    "falling": ("v", d.RED),
    "no clear trend": ("o", d.GREY),
    UNKNOWN: ("s", d.GREEN),
}
LEAST_SPAN = 0.4  # degrees of latitude; the coast is too rough for less
LEAST_AREA = 12  # of a mark, in square points
HEIGHT, NAMED = 4.9, 12  # inches; and how many of the largest colonies are labelled


def located(tables: Tables) -> pd.DataFrame:
    """Each colony that has coordinates, in its last season, with its most recent trend."""
    if (places := rows(tables, "colonies")).empty:
        return places
    pups = rows(tables, "colony_production", estimator=main_estimator(tables))
    table = latest(pups.dropna(subset="estimate"), "colony").merge(
        places[["colony", "latitude", "longitude"]].dropna()
    )
    trends = recent_or_whole(rows(tables, "production_trends", level="colony"))
    for name, column in {"percent_a_year": "estimate", "p_decline": "p_decline"}.items():
        table[name] = table["colony"].map(
            dict(zip(trends.get("name", []), trends[column], strict=True))
        )
    ways = [UNKNOWN if pd.isna(p) else direction(p) for p in table["p_decline"]]
    return table.assign(way=ways).sort_values("estimate", ascending=False)


def located_sites(tables: Tables) -> pd.DataFrame:
    """The same of haul-out sites, each in the period in which it holds most."""
    places, sites = rows(tables, "colonies"), last_counted(tables, "site")
    if places.empty or sites.empty:
        return pd.DataFrame()
    trends = rows(tables, "observed_trends", model=HAULOUTS, level="site").fillna({"period": ""})
    trends = trends[trends["span"] != "set"].drop_duplicates(["name", "period"], keep="last")
    trends = trends.rename(columns={"estimate": "percent_a_year"})
    table = sites.sort_values("estimate", ascending=False).drop_duplicates("name")
    table = table.merge(trends[["name", "period", "percent_a_year", "p_decline"]], how="left")
    table = table.rename(columns={"name": "colony"}).merge(
        places[["colony", "latitude", "longitude"]].dropna()
    )
    return table.assign(way=[UNKNOWN if pd.isna(p) else direction(p) for p in table["p_decline"]])


@d.styled
def plot_map(tables: Tables, of_sites: bool = False) -> Figure:
    """A mark's area shows the pups born, or the seals ashore. Simulated places have no coast."""
    if of_sites:
        table, animal = located_sites(tables), "seal"
        n_places = rows(tables, "haulout_index", level="site")["name"].nunique()
    else:
        table, animal = located(tables), "pup"
        n_places = tables["colony_production"]["colony"].nunique()
    title = "Map: last size and recent trend"
    figure, axes = d.new_plot(tables, title, HEIGHT, 0.65, legend_rows=2)
    # Colonies on both sides of the 180th meridian stay together.
    middle = np.angle(np.exp(1j * np.radians(table["longitude"])).mean(), deg=True)
    table["x"] = (table["longitude"] - middle + 180) % 360 - 180 + middle
    low, high = _frame(axes, table[["x", "latitude"]].to_numpy(float))
    if not is_simulated(tables):
        axes.add_artist(PathPatch(land(low, high), fc="#ece9e0", ec="#9a9a9a", lw=0.5, zorder=0))
    most = max(table["estimate"].max(), 1)
    per_pup = np.clip(9000 / len(table), 60, 260) / most
    for way, group in table.groupby("way"):
        marker, colour = LOOKS[str(way)]
        look: Any = {"marker": marker, "fc": colour, "ec": "black", "lw": 0.5, "alpha": 0.8}
        axes.scatter(
            group["x"], group["latitude"], (group["estimate"] * per_pup).clip(LEAST_AREA), **look
        )
        columns = ("colony", "latitude", "longitude", *d.BY_SEASON, "percent_a_year", "p_decline")
        axes.scatter([], [], 36, gid=d.series(axes, str(way), group, *columns), **look)
    for pups in sorted({max(float(f"{most / part:.1g}"), 1) for part in (1, 10)}):
        label = counted(int(pups), animal)
        axes.scatter(
            [], [], max(pups * per_pup, LEAST_AREA), fc="none", ec="black", lw=0.5, gid=label
        )
    _name(axes, table, per_pup, low, high)
    lacking = n_places - len(table)
    axes.set_xlabel(f"Not shown: {lacking} without coordinates" * bool(lacking), fontsize=8)
    return d.legend(figure, borderpad=0.9, labelspacing=1)


def _frame(axes: Axes, places: Array) -> tuple[Array, Array]:
    """Sets limits at which a kilometre is as long east as north, and returns their corners."""
    centre, box = (places.min(axis=0) + places.max(axis=0)) / 2, np.array(axes.bbox.size)
    shape = box / box[1] / [max(np.cos(np.radians(centre[1])), 0.1), 1]
    half = shape * max(1.3 * (np.ptp(places, axis=0) / shape).max(), LEAST_SPAN) / 2
    low, high = centre - half, centre + half
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.spines[:].set_visible(True)
    axes.xaxis.set_major_formatter(lambda x, _: _degrees((x + 180) % 360 - 180, "WE"))
    axes.yaxis.set_major_formatter(lambda y, _: _degrees(y, "SN") * bool(abs(y) <= 90))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return low, high


def _degrees(value: float, sides: str) -> str:
    return f"{abs(round(value, 3)):g}°{sides[int(value >= 0)]}"


def _name(axes: Axes, table: pd.DataFrame, per_pup: float, low: Array, high: Array) -> None:
    """The largest first, each where it covers no other name or mark. Lengths are in points."""
    room = np.array(axes.bbox.size) / axes.figure.dpi * 72
    places = (table[["x", "latitude"]].to_numpy(float) - low) / (high - low) * room
    radii = np.sqrt((table["estimate"].to_numpy() * per_pup).clip(LEAST_AREA)) / 2
    taken = np.column_stack([places, radii, radii])  # centres and half sizes
    for row, place, radius in zip(table[:NAMED].itertuples(), places, radii, strict=False):
        half = np.array([2.1 * len(row.colony), 4.5])
        for way in np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]):
            centre = place + (offset := way * (radius + 2 + half))
            apart = (abs(taken[:, :2] - centre) > taken[:, 2:] + half).any(axis=1).all()
            if apart and ((half < centre) & (centre < room - half)).all():
                look: Any = {"ha": "center", "va": "center", "fontsize": 7}
                at = row.x, row.latitude
                axes.annotate(row.colony, at, offset, textcoords="offset points", **look)
                taken = np.vstack([taken, [*centre, *half]])
                break
