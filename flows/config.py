"""sealpop.toml: the settings of the science, and those of files and operations."""

import difflib
import json
import re
import tomllib
import types
import typing
import zoneinfo
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field, ValidationError, model_validator

from catalog.reading.roles import CLASSES, HELPERS
from catalog.store import SETTINGS_FILE, Store
from flows import cron
from sealpop.errors import InputError
from sealpop.inputs.tables import INPUTS
from sealpop.settings import Method, Region, Scenario, Section, Settings, merged
from sealpop.settings.implied import GIVEN, UNSET, as_written
from sealpop.settings.species import Species

Differences = dict[str, tuple[str, str]]  # a setting's dotted name -> both values, as JSON
NAMED_TABLES = {"methods.": Method, "regions.": Region, "population.scenarios.": Scenario}
DEPLOYMENTS = ("inbox", "assessment", "phenology", "forecast")
TEMPLATE = """\
# Settings of this workspace. All have defaults: see docs/settings.md.
# A number fixes a parameter, and {mean = ..., sd = ...} gives it a prior. For example:
#
# [species]
# profile = "grey seal"
# leaving_age = {mean = 31.5, sd = 1.5}
#
# [regions."North Sea"]
# coverage = {mean = 0.7, sd = 0.15}
#
# [columns]
# "Pups (white)" = "white"
#
# [classes]
# "Adult female" = "ignore"
"""


def _cron(text: str) -> str:
    try:
        if text:
            cron.next_time(text)
    except (ValueError, KeyError):
        raise ValueError(
            f'Prefect cannot run "{text}". Give five cron fields, as "0 2 * * 0", a name such as '
            '"@daily", or "" for no schedule'
        ) from None
    return text


def _zone(name: str) -> str:
    if name not in zoneinfo.available_timezones():  # which is the list that Prefect goes by
        raise ValueError('give a time zone such as "Europe/London"')
    return name


def _webhook(address: str) -> str:
    if not re.match(r"https?://[^/\s]", address):
        raise ValueError("give an address that starts with https:// or http://")
    return address


def _block(name: str) -> str:
    if not re.fullmatch(r"[\w-]+/[\w-]+", name):
        raise ValueError('give its type and name, as "slack-webhook/seals"')
    return name


def _our_column(name: str) -> str:
    columns = [c for table in INPUTS.values() for c in table.columns]
    columns += [c for helpers in HELPERS.values() for c in helpers]
    ours = sorted({column.name for column in columns} | {"count", "ignore"})
    if name not in ours:
        raise ValueError(f"use one of: {', '.join(ours)}")
    return name


def _our_class(name: str) -> str:
    if name not in CLASSES:
        raise ValueError(f"use one of: {', '.join(CLASSES)}")
    return name


Cron = Annotated[str, AfterValidator(_cron)]


class Schedules(Section):
    """When `sealpop serve` runs each deployment. An empty schedule leaves one to run by hand."""

    inbox: Cron = Field(
        default="*/10 * * * *", description="Take in the inbox; forecast and reassess on a change"
    )
    assessment: Cron = Field(default="0 2 * * 0", description="A full assessment with validation")
    phenology: Cron = Field(default="0 4 1 * *", description="Phenology trends")
    forecast: Cron = Field(
        default="0 6 * * *", description="The forecast, while a season is under way"
    )
    timezone: Annotated[str, AfterValidator(_zone)] = Field(
        default="UTC", description="Of the schedules"
    )
    settle_seconds: float = Field(
        default=10, ge=0, description="A file is read once it is this still"
    )


class Notify(Section):
    """Who is told when a scheduled run fails, a file is set aside or the official answer moves."""

    webhooks: list[Annotated[str, AfterValidator(_webhook)]] = Field(
        default=[], description="Addresses that are posted JSON with `subject`, `body` and `text`"
    )
    blocks: list[Annotated[str, AfterValidator(_block)]] = Field(
        default=[],
        description='Notification blocks on the Prefect server, as "slack-webhook/seals"',
    )
    moved_by: float = Field(
        default=0.05, gt=0, lt=1, description="Share by which pups or animals must move"
    )

    @property
    def targets(self) -> list[str]:
        return list(dict.fromkeys(self.webhooks + self.blocks))


class Publishing(Section):
    """What a Darwin Core archive says of itself. OBIS and GBIF need all of it."""

    title: str | None = Field(default=None, description="Unset: the species, places and seasons")
    organisation: str | None = Field(default=None, description="Who made and publishes the counts")
    email: str | None = Field(default=None, description="Whom to ask about them")
    licence: Literal["CC0", "CC-BY", "CC-BY-NC"] | None = Field(
        default=None, description="CC0, CC-BY or CC-BY-NC"
    )
    scientific_name: str | None = Field(default=None, description="Unset: the species profile's")
    taxon_id: str | None = Field(
        default=None, description="Its LSID in WoRMS. Unset: the grey seal's, for that species"
    )


class Compute(Section):
    """Where independent work runs."""

    dask_scheduler: str | None = Field(
        default=None, description="As tcp://host:8786; unset: local cores"
    )


class Inbox(Section):
    """The flags of `sealpop ingest`, for files in the inbox whose names match NAME, as "east*"."""

    table: str | None = Field(
        default=None, description="Unset: from its name or folder, else counts"
    )
    colony: str | None = Field(default=None, description="For a file without that column")
    region: str | None = Field(default=None, description="For a file without that column")
    site: str | None = Field(default=None, description="Of haul-out counts without that column")
    period: str | None = Field(default=None, description="The same")
    kind: Literal["production", "count"] | None = Field(
        default=None, description="Of colony totals"
    )
    season_named_by: Literal["start", "end"] | None = Field(default=None, description="Of a year")
    totals: list[str] = Field(default=[], description="Names that stand for a sum of others")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(default=None, description="If in doubt")
    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark")
    encoding: str | None = Field(default=None, description="Such as cp1250")
    sheet: str | None = Field(default=None, description="The one sheet to read")
    first_season: int | None = Field(default=None, description="Of a MARK file's first occasion")
    cohort: int | None = Field(default=None, description="Of a capture file with one cohort")
    groups: int | None = Field(default=None, description="In a MARK file")


class Config(Settings):
    """All that sealpop.toml can hold."""

    columns: dict[str, Annotated[str, AfterValidator(_our_column)]] = Field(
        default={},
        description='Your headings, each mapped to one of our columns, to "class" or to "ignore"',
    )
    classes: dict[str, Annotated[str, AfterValidator(_our_class)]] = Field(
        default={},
        description="Your class labels, each mapped to white, moulted, dead, total, stage_1 to "
        "stage_5, older (a haul-out count, and no pup), or ignore. Labels of one class add up",
    )
    inbox: dict[str, Inbox] = Field(default={})
    schedules: Schedules = Schedules()
    notify: Notify = Notify()
    compute: Compute = Compute()
    publishing: Publishing = Publishing()

    @model_validator(mode="after")
    def _pups_stay_to_moult(self) -> "Config":
        """Here, and not in `Settings`, so that a stored run with such ages still opens."""
        own, usual = self.species, Species(profile=self.species.profile)
        moults_ashore = usual.moult_age.mean < usual.leaving_age.mean
        if moults_ashore and own.leaving_age.mean < own.moult_age.mean / 2:
            raise ValueError(
                f"species.leaving_age is {own.leaving_age.mean:g} days, and pups would be gone "
                f"long before their moult_age of {own.moult_age.mean:g}. Both are in days"
            )
        return self

    @property
    def science(self) -> Settings:
        return Settings(**{name: getattr(self, name) for name in Settings.model_fields})


def load(store: Store, overrides: Mapping[str, Any] | None = None) -> Config:
    """The file's settings under `overrides`, in which None leaves a setting alone."""
    return written_and_used(store, overrides or {})[1]


def science(store: Store) -> Settings:
    """Those of the file that can change a number. Checking schedules would import Prefect."""
    return _valid(store.root / SETTINGS_FILE, _written(store) | {"schedules": {}}).science


def written_and_used(store: Store, overrides: Mapping[str, Any]) -> tuple[Config, Config]:
    """The file's settings, and the same under `overrides`."""
    written = _written(store)
    in_file = _valid(store.root / SETTINGS_FILE, written)
    return in_file, _valid("option", merged(written, _given(overrides)))


def differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> Differences:
    old, new = _flat(before, after), _flat(after, before)
    names = (name for name in old | new if old.get(name) != new.get(name))
    return {name: (old.get(name, UNSET), new.get(name, UNSET)) for name in names}


def in_words(changes: Mapping[str, Sequence[str]]) -> list[str]:
    return [
        f"{name} is {'now' if new == GIVEN else 'no longer'} set"
        if GIVEN in (old, new)
        else f"{name} changed from {old} to {new}"
        for name, (old, new) in as_written(changes).items()
    ]


def write_template(store: Store) -> None:
    if not (store.root / SETTINGS_FILE).exists():
        (store.root / SETTINGS_FILE).write_text(TEMPLATE, "utf-8")


def suggest(store: Store, section: str, **values: Any) -> None:
    """Add these settings to the file, unless that already has the section."""
    if section not in _written(store):
        store.create()
        write_template(store)
        with (store.root / SETTINGS_FILE).open("a", encoding="utf-8") as file:
            file.write(f"\n[{section}]\n")
            file.writelines(f"{name} = {_as_toml(value)}\n" for name, value in values.items())


def _as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{name} = {_as_toml(x)}' for name, x in value.items())}}}"
    return json.dumps(value)


def section_of(annotation: Any) -> tuple[type[BaseModel] | None, bool]:
    """The settings class behind a field, and whether the field holds one for each name."""
    origin, inner = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (dict, tuple):
        return section_of(inner[-1])[0], True
    if origin in (Annotated, typing.Union, types.UnionType):
        return section_of(inner[0])
    is_section = isinstance(annotation, type) and issubclass(annotation, BaseModel)
    return (annotation if is_section else None), False


def _written(store: Store) -> dict[str, Any]:
    path = store.root / SETTINGS_FILE
    try:
        return tomllib.loads(path.read_text("utf-8-sig")) if path.exists() else {}
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise InputError(f"{path}: {error}. Correct it; the file is TOML, in UTF-8.") from None


def _valid(source: object, values: dict[str, Any]) -> Config:
    try:
        return Config.model_validate(values)
    except ValidationError as error:
        lines = dict.fromkeys(f"{source}, {_explained(problem)}" for problem in error.errors())
        raise InputError("\n".join(lines)) from None


def _flat(values: Mapping[str, Any], other: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    """By dotted name. A named table that `other` lacks sheds its defaults, which nobody wrote."""
    flat: dict[str, str] = {}
    for name, value in values.items():
        if isinstance(value, dict):
            twin, inside = other.get(name), f"{prefix}{name}."
            nested = _flat(value, twin if isinstance(twin, dict) else {}, inside)
            if prefix in NAMED_TABLES and twin is None:
                defaults = _flat(NAMED_TABLES[prefix]().model_dump(mode="json"), {}, inside)
                nested = {k: v for k, v in nested.items() if defaults.get(k) != v} or {
                    prefix + name: "{}"
                }
            flat |= nested
        elif value is not None:
            flat[prefix + name] = json.dumps(_floats_as_whole(value), ensure_ascii=False)
    return flat


def _floats_as_whole(value: Any) -> Any:
    """A default of 8 and a stored 8.0 are one value."""
    if isinstance(value, list):
        return [_floats_as_whole(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _given(overrides: Mapping[str, Any]) -> dict[str, Any]:
    kept = {k: _given(v) if isinstance(v, dict) else v for k, v in overrides.items()}
    return {name: value for name, value in kept.items() if value is not None}


def _explained(problem: Any) -> str:
    place = [str(part) for part in problem["loc"] if part not in ("prior", "by period")]
    text = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if problem["type"] == "extra_forbidden":
        section, by_name = section_of(Config)
        for part in place[:-1]:
            if by_name or section is None:
                by_name = False
            else:
                section, by_name = section_of(section.model_fields[part].annotation)
        known = list(section.model_fields) if section else []
        close = difflib.get_close_matches(place[-1], known, 1)
        advice = f'Did you mean "{close[0]}"?' if close else f"There are: {', '.join(known)}."
        return f"{'.'.join(place)}: there is no such setting. {advice}"
    return f"{'.'.join(place)}: {text}." if place else f"{text}."
