"""What has changed since the last assessment, and about how far each change moved the answer.

Nothing is refitted. A colony whose counts changed is set against the colonies whose counts did
not, which show the effect of everything else.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from sealpop.answers.haulouts import NOTABLE
from sealpop.answers.rounding import counted, number, places_of, roughly
from sealpop.answers.selection import TOTAL, Tables, main_period, rows
from sealpop.answers.wording import joined_with_and, model_name
from sealpop.report.content.caveats import ANIMALS, ASHORE, PUPS
from sealpop.report.content.summary import limit_in_words
from sealpop.settings.implied import GIVEN, UNSET, as_written

MOST_PLACES = 3  # that get a sentence each
MOST_CAUSES = 4
DATA = {
    "haulout_counts": "counts",
    "colony_totals": "totals",
    "regional_series": "published pup totals",
    "population_surveys": "independent surveys",
    "pup_histories": "records of marked pups",
    "colonies": "details",
    "maturity": "ages at maturity",
}
OF_ONE_PLACE = ("counts", "colony_totals", "haulout_counts", "colonies")


class Words(NamedTuple):
    name: str
    place: str
    places: str


QUANTITIES = {
    PUPS: Words("pups", "colony", "colonies"),
    ASHORE: Words("seals ashore", "site", "sites"),
    ANIMALS: Words("animals", "region", "regions"),
}


@dataclass(frozen=True)
class Replaced:
    """An official fit, the one that replaced it, and all that differs between them."""

    quantity: str
    date: str
    estimates: pd.DataFrame  # of the old one, with the columns of `assessment`
    models: tuple[str, str]
    results: tuple[Tables, Tables]
    rows: pd.DataFrame  # the `table`, `place`, `season` and `kind` of each change to the data
    settings: Mapping[str, tuple[str, str]]
    built_on: list[str]  # the quantities that it rests on, and that were fitted again
    new_software: bool = False


def sentences(fit: Replaced, estimates: pd.DataFrame) -> list[str]:
    """`estimates` are today's, with the columns of `assessment`."""
    old, new = (_series(table, fit) for table in (fit.estimates, estimates))
    then, now = (
        {row.season: row for row in series[series["region"] == TOTAL].itertuples()}
        for series in (old, new)
    )
    if not then or not now:
        causes = _shared_causes(fit, fit.rows)
        return [f"{_sentence(causes)}."] if causes else []
    move = _move(QUANTITIES[fit.quantity].name, then[max(then)], now, places_of(new))
    return [" ".join([move, *_why(fit, max(then)), *_limit(fit)])]


def _series(estimates: pd.DataFrame, fit: Replaced) -> pd.DataFrame:
    period = main_period(fit.results[1]) if fit.quantity == ASHORE else ""
    return estimates[estimates["quantity"].isin([fit.quantity, f"{fit.quantity}, {period}"])]


def _move(name: str, then: Any, totals: dict[int, Any], places: int) -> str:
    """A revision of the same season is told apart from a new season."""
    now, same = totals[max(totals)], totals.get(then.season)
    text = f"{name.capitalize()}: {number(then.estimate, places)} in {then.season}"
    if same is None:
        text += " then"
    elif abs(same.estimate - then.estimate) <= NOTABLE * then.estimate:
        text += " stands"
    else:
        inside = "inside" if then.lower <= same.estimate <= then.upper else "outside"
        change = f"{_percent(same.estimate / then.estimate - 1)}, " if then.estimate else ""
        revised = number(same.estimate, places)
        text += f" is revised to {revised} ({change}{inside} its old interval)"
    if now is not same:
        text += f"; {now.season} has {number(now.estimate, places)}"
    return f"{text}."


def _why(fit: Replaced, season: int) -> Iterator[str]:
    both, changes = _by_place(fit), fit.rows
    own = changes["table"].isin(OF_ONE_PLACE) & ~(changes["season"] > season)
    own &= changes["place"].isin(both["place"]) & (fit.quantity != ANIMALS)
    touched = both["place"].isin(changes["place"][own])
    rest = both[~touched].groupby("season")[["before", "after"]].sum()
    shared = (rest["after"] / rest["before"].where(rest["before"] > 0)).rename("shared")
    both = both.join(shared, on="season").fillna({"shared": 1})
    both["effect"] = both["after"] - both["before"] * both["shared"]
    yield from _own_effects(QUANTITIES[fit.quantity], both, changes[own], season)

    causes, last = _shared_causes(fit, changes[~own]), both[both["season"] == season]
    effect = _effect((last["before"] * (last["shared"] - 1)).sum(), last["before"].sum())
    if not causes and not own.any():
        yield "The same data were fitted again."
    elif causes and touched.all():
        yield f"{_sentence(causes)}, which has a part in those moves."
    elif causes and not last["after"].any():  # that season is no longer estimated
        yield f"{_sentence(causes)}."
    elif causes:
        subject = "That" if len(causes) == 1 else "Together these"
        yield f"{_sentence(causes)}. {subject} {_moved(season, effect)}."
    elif effect:
        others = QUANTITIES[fit.quantity].places
        yield f"The other {others} share some estimates, and so moved {season}'s total by {effect}."


def _by_place(fit: Replaced) -> pd.DataFrame:
    """Each `place` and `season`, `before` and `after`. A fit that lacks one has none there."""
    parts = []
    for tables in fit.results:
        if fit.quantity == PUPS:
            table = tables["colony_production"].rename(columns={"colony": "place"})
        elif fit.quantity == ASHORE:
            table = rows(tables, "haulout_index", level="site").rename(columns={"name": "place"})
            table = table[table["period"].fillna("") == main_period(fit.results[1])]
        else:
            table = rows(tables, "population_size", region=TOTAL, projected=False).assign(place="")
        parts.append(table.set_index(["place", "season"])["estimate"].astype(float))
    return pd.concat(parts, axis=1, keys=["before", "after"]).fillna(0).reset_index()


def _own_effects(
    words: Words, both: pd.DataFrame, changes: pd.DataFrame, season: int
) -> Iterator[str]:
    """Each place in the season that its changes moved most, the largest moves first."""
    totals = both.groupby("season")["before"].sum()
    where = changes[["place", "season"]].fillna({"season": season}).drop_duplicates()
    moves = both.merge(where).sort_values("effect", key=lambda effect: -effect.abs())
    moves = moves.drop_duplicates("place")
    for move in moves[:MOST_PLACES].itertuples():
        done = _sentence(_data_causes(changes[changes["place"] == move.place], words))
        if effect := _effect(move.effect, totals[move.season], least=0.001):
            later = both[(both["place"] == move.place) & (both["season"] == season)]["effect"]
            if move.season != season and (carried := _effect(later.sum(), totals.get(season, 0))):
                effect += f", and that of {season} by {carried}"
            yield (
                f"{done}. Its {words.name} of {move.season} went from {roughly(move.before, 3)} "
                f"to {roughly(move.after, 3)}, which moved that season's total by {effect}."
            )
        else:
            yield f"{done}, which hardly moved the total."
    if others := sorted(set(changes["place"]) - set(moves["place"][:MOST_PLACES])):
        last = both[both["place"].isin(others) & (both["season"] == season)]
        effect = _effect(last["effect"].sum(), totals.get(season, 0))
        places = counted(len(others), f"other {words.place}", f"other {words.places}")
        yield f"Changes at {places} {_moved(season, effect)}."


def _moved(season: int, effect: str) -> str:
    return f"moved the total of {season} by {effect}" if effect else "hardly moved the total"


def _effect(change: float, total: float, least: float = NOTABLE) -> str:
    """Empty if it is too small to mention."""
    if abs(change) <= max(least * total, 0.5):
        return ""
    share = f" ({_percent(change / total)})" if total else ""
    return f"about {'+' if change > 0 else ''}{roughly(change)}{share}"


def _percent(share: float) -> str:
    return f"{share:+.0%}" if abs(share) >= 0.01 else f"{share:+.1%}"


def _shared_causes(fit: Replaced, changes: pd.DataFrame) -> list[str]:
    causes = []
    if len(set(fit.models)) > 1:
        causes.append("the {} gave way to the {}".format(*map(model_name, fit.models)))
    causes += [f"the {QUANTITIES[name].name} behind it were revised" for name in fit.built_on]
    causes += _data_causes(changes, QUANTITIES[fit.quantity])
    causes += dict.fromkeys(_settings(fit.settings))
    return [*causes, "the software was updated"] if fit.new_software else causes


def _data_causes(changes: pd.DataFrame, words: Words) -> list[str]:
    causes = []
    for (table, kind), own in changes.groupby(["table", "kind"], sort=False):
        text = DATA.get(str(table), str(table).replace("_", " "))
        if 0 < len(places := sorted(set(own["place"].dropna()))) <= MOST_PLACES:
            text += f" of {joined_with_and(places)}"
        elif places:
            text += f" of {len(places):,} {words.places if table in OF_ONE_PLACE else 'places'}"
        if len(seasons := own["season"].dropna()):
            first, last = map(int, seasons.agg(["min", "max"]))
            text += f" in {first}" if first == last else f" from {first} to {last}"
        causes.append(f"{text} were {kind}")
    return causes


def _settings(changes: Mapping[str, tuple[str, str]]) -> Iterator[str]:
    """The choice of model is left out: the models themselves tell it."""
    for name, (old, new) in as_written(changes).items():
        stem, _, last = name.rpartition(".")
        if name == "population.model" or "{}" in (old, new):
            continue
        if name == "seed" or stem == "sampling":
            yield "the computation was run differently"
        elif GIVEN in (old, new):
            yield f"the {_in_words(name)} {'was' if new == GIVEN else 'is no longer'} confirmed"
        elif last == "mean":
            yield f"the assumed {_in_words(stem)} {_became(old, new)}"
        elif last != "sd":
            yield f"the {_in_words(name)} {_became(old, new)}"
        elif f"{stem}.mean" not in changes:
            yield f"the SD of the assumed {_in_words(stem)} {_became(old, new)}"


def _in_words(setting: str) -> str:
    section, _, rest = setting.partition(".")
    if section in ("regions", "methods"):
        owner, _, name = rest.rpartition(".")
        return f"{name.replace('_', ' ')} of {owner}"
    return rest.replace("_", " ").replace(".", ": ")


def _became(old: str, new: str) -> str:
    if old == UNSET:
        return f"was set to {new}"
    return f"was changed from {old} to {'its default' if new == UNSET else new}"


def _sentence(causes: list[str]) -> str:
    if len(causes) > MOST_CAUSES:
        causes = [
            *causes[: MOST_CAUSES - 1],
            f"{len(causes) - MOST_CAUSES + 1} more things changed",
        ]
    text = ", and ".join(filter(None, [", ".join(causes[:-1]), causes[-1]]))
    return text[0].upper() + text[1:]


def _limit(fit: Replaced) -> Iterator[str]:
    limits = [rows(tables, "removal_limits") for tables in fit.results]
    if all(len(table) and TOTAL in set(table["region"]) for table in limits):
        old, new = (limit_in_words(table, TOTAL) for table in limits)
        if old != new:
            yield f"The removal limit was {old}, and is now {new}."
