"""Every setting of the science, with its default. docs/settings.md is generated from here."""

import datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from sealpop.species import DEMOGRAPHY, GREY_SEAL, SPECIES, Profile


class Section(BaseModel):
    """A table of the settings file. Unknown names are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Prior(Section):
    """`{mean = 31.5, sd = 2}` estimates a parameter; a bare number fixes it."""

    mean: float
    sd: float = Field(ge=0)

    @model_validator(mode="before")
    @classmethod
    def _number_is_fixed(cls, value: Any) -> Any:
        if isinstance(value, int | float) and not isinstance(value, bool):
            return {"mean": value, "sd": 0}
        if not isinstance(value, dict | Prior):
            raise ValueError("give a number, or a prior such as {mean = 0.9, sd = 0.05}")
        return value


def _within(low: float, high: float, fixable: tuple[float, ...] = ()) -> AfterValidator:
    def check(prior: Prior) -> Prior:
        if prior.sd == 0 and prior.mean in fixable:
            return prior
        if not low < prior.mean < high:
            span = f"above {low:g}" if high == float("inf") else f"between {low:g} and {high:g}"
            raise ValueError(f"must be {span}")
        if prior.sd**2 >= (prior.mean - low) * (high - prior.mean):
            raise ValueError(f"this sd is too wide for a value between {low:g} and {high:g}")
        return prior

    return AfterValidator(check)


def _month_day(text: str) -> str:
    try:
        return datetime.date.fromisoformat(f"2001-{text}").isoformat()[5:]
    except ValueError:
        raise ValueError('write month and day as "MM-DD", such as "10-01"') from None


MAX_SKEW = 0.96  # the skewness of a skew-normal with shape 10, the published bound

Positive = Annotated[Prior, _within(0, float("inf"))]
Spread = Annotated[Prior, _within(0, float("inf"), fixable=(0,))]
Share = Annotated[Prior, _within(0, 1, fixable=(0, 1))]
Rate = Annotated[Prior, _within(0, 1, fixable=(1,))]
Skew = Annotated[Prior, _within(-MAX_SKEW, MAX_SKEW)]
MonthDay = Annotated[str, AfterValidator(_month_day)]
Above0 = Annotated[float, Field(gt=0)]


def _prior(mean: float, sd: float, description: str) -> Any:
    return Field(Prior(mean=mean, sd=sd), description=description)


def _is(default: Any, description: str, **limits: Any) -> Any:
    return Field(default, description=description, **limits)


def _spelt(profile: str) -> str:
    return " ".join(profile.lower().replace("gray", "grey").split())


class Species(Section):
    """The species. Each setting lies over the profile's; the defaults shown are the grey seal's."""

    profile: Profile = _is(
        GREY_SEAL, '"grey seal", "northern elephant seal" or "antarctic fur seal"'
    )
    name: str = _is("grey seal", "Shown in the report")
    season_start: MonthDay = _is("07-01", "A count on or after this day opens a new season")
    day_zero: MonthDay = _is("10-01", "The date that is day 0")
    mean_birth_day: Prior = _prior(30, 45, "A region's mean birth day; August to January")
    birth_spread: Positive = _prior(11, 2.5, "SD of birth days in a colony (Radford, Table 2)")
    skew: Skew = _prior(0.5, 0.3, "Skewness of birth days; negative for a long early tail")
    moult_age: Positive = _prior(23, 1.5, "Mean age at moult, days (Jacobson, Table 2)")
    moult_sd: Positive = _prior(5, 0.5, "SD of age at moult between pups (Jacobson, Table 2)")
    leaving_age: Positive = _prior(31.5, 1.5, "Mean age at leaving, days (Jacobson, Table 2)")
    leaving_sd: Positive = _prior(7, 0.7, "SD of age at leaving between pups (Jacobson, Table 2)")
    stage_durations: tuple[Positive, Positive, Positive, Positive] = _is(
        tuple(Prior(mean=days, sd=0.2 * days) for days in (4, 7, 6, 6)),
        "Days in stages I-IV (Radford, Table 1), rescaled to add up to the moult age",
    )

    @model_validator(mode="before")
    @classmethod
    def _over_the_profile(cls, values: Any) -> Any:
        if not isinstance(values, dict) or not isinstance(values.get("profile"), str):
            return values
        profile = _spelt(values["profile"])
        return SPECIES.get(profile, {}) | values | {"profile": profile}


class Variation(Section):
    """Standard deviations that decide how much is shared. Fix one at 0 to pool fully."""

    day_by_colony: Spread = _prior(8, 5, "Mean birth day between a region's colonies, days")
    day_by_season: Spread = _prior(1.5, 1, "Year effect shared by all regions, days")
    day_by_region_season: Spread = _prior(1, 0.7, "Year effect of one region, days")
    day_by_colony_season: Spread = _prior(1.5, 1, "Year effect of one colony, days")
    trend_by_region: Spread = _prior(0.15, 0.1, "Trend between regions, days a year")
    trend_by_colony: Spread = _prior(0.08, 0.06, "Trend between a region's colonies, days a year")
    spread_by_colony: Spread = _prior(0.12, 0.08, "Log birth spread between colonies")
    spread_by_colony_season: Spread = _prior(0.05, 0.035, "Log birth spread between seasons")
    skew_by_colony: Spread = _prior(0.3, 0.2, "Skewness between colonies, on the tanh scale")
    moult_by_colony: Spread = _prior(0.05, 0.035, "Log moult age between colonies")
    leaving_by_colony: Spread = _prior(0.04, 0.025, "Log leaving age between colonies")
    size_by_colony: Spread = _prior(1.5, 0, "A colony's size about its typical count")
    growth_by_region: Spread = _prior(0.1, 0, "Yearly growth between regions")
    size_by_region_season: Spread = _prior(0.06, 0.05, "A region's good and bad years")
    growth_by_colony: Spread = _prior(0.04, 0.03, "Yearly growth between a region's colonies")
    size_by_colony_period: Spread = _prior(
        0.04, 0.05, "Yearly bends in a colony's path; each colony has its own"
    )
    size_by_colony_season: Spread = _prior(0.08, 0.06, "A colony's good and bad years")


class Colony(Section):
    """The hierarchical colony model."""

    trend: Prior = _prior(0, 0.5, "Overall trend in mean birth day, days a year")
    covariates: list[str] | None = _is(None, "Covariates of mean birth day; unset uses all")
    covariate_effect: Prior = _prior(0, 3, "Days per standard deviation of a covariate")
    mortality: Share | None = _is(
        None,
        "Share of pups that die before the moult. Unset: `{mean = 0.12, sd = 0.07}` where "
        "dead pups are counted apart, else 0 as in the paper",
    )
    carcass_days: Positive = _prior(20, 10, "Mean days for which a carcass can be seen")
    death_stages: tuple[Above0, Above0, Above0] = _is(
        (0.5, 0.3, 0.2), "Relative numbers of deaths at the ends of stages I, II and III"
    )
    leave_after_moult: bool = _is(False, "No pup leaves while it is white")
    tail_weight: float = _is(8, "Degrees of freedom of the survey errors", gt=2)
    mishaps: bool = _is(True, "Look for storms, and for surveys that missed part of a colony")
    production_error: float = _is(0.1, "CV of a colony total that states no error", ge=0)
    count_days: float = _is(7, "SD of the days between an undated count and the peak", ge=0)
    trend_span: tuple[int, int] | None = _is(None, "Seasons of the production trends; unset: all")
    variation: Variation = Variation()


class Method(Section):
    """How one survey method sees pups. Unset values come from the named rates."""

    rates: Literal["default", "film", "fixed-wing", "drone"] | None = _is(
        None,
        "Published rates to start from; unset: those with the method's name, else the species'",
    )
    detection: Rate | None = _is(None, "Share of white pups that are seen")
    moulted_visibility: Positive | None = _is(None, "Detection of moulted pups over that of white")
    dead_visibility: Positive | None = _is(None, "Detection of carcasses over that of white pups")
    classification: Rate | None = _is(None, "Share of seen moulted pups classed as moulted")
    total_error: Spread = _prior(0.05, 0.04, "A survey's own error in its total, as a CV")
    share_error: Spread = _prior(0.25, 0.2, "A survey's own error in class shares, logit SD")
    curve_error: Spread = _prior(0.02, 0.02, "Roughness of the real birth curve, as a CV")
    dead_error: Spread = _prior(0.4, 0.3, "A survey's own error in the dead's share, logit SD")
    lasting_error: Share = _prior(0.4, 0.3, "Share of the error variance that runs on in time")
    error_days: Positive = _prior(8, 6, "Days in which that part's correlation falls to 0.37")


class Sampling(Section):
    """NUTS, for every Bayesian fit."""

    chains: int = _is(4, "Chains", ge=2)
    # With 1,000, chance alone takes one of a national fit's thousands of R-hats over 1.01.
    draws: int = _is(1500, "Draws kept from each chain", ge=20)
    tune: int = _is(300, "Warm-up draws of each chain", ge=20)
    target_accept: float = _is(0.85, "Higher is slower, with fewer divergences", gt=0.5, lt=1)
    retries: int = _is(2, "Longer, more careful attempts when a fit has not converged", ge=0)

    def careful(self) -> "Sampling":
        """For a small model, where more care costs less than a second attempt."""
        accept = 1 - (1 - self.target_accept) / 3
        return self.model_copy(update={"target_accept": accept, "tune": 2 * self.tune})


class Mle(Section):
    """The single-colony estimator of Jacobson et al. Defaults are the paper's."""

    birth_curve: Literal["skew-normal", "log-normal", "normal"] = _is("skew-normal", "Its shape")
    first_day: int = _is(0, "No pup is born before this day")
    season_days: int = _is(125, "Length of the birth window, days", ge=10)
    mean_day_bounds: tuple[float, float] = _is((30, 70), "Bounds of the mean birth day")
    spread_bounds: tuple[Above0, Above0] = _is((1, 20), "Bounds of the SD of birth days")
    shape_bounds: tuple[float, float] = _is((1, 10), "Bounds of the shape; equal bounds fix it")
    production_bounds: tuple[Above0, Above0] = _is((1, 5), "Bounds, times the largest count")
    moult_age: Above0 = _is(23, "Mean age at moult, days")
    moult_sd: Above0 = _is(5, "Its SD")
    leaving_age: Above0 = _is(31.5, "Mean age at leaving, days")
    leaving_sd: Above0 = _is(7, "Its SD")
    detect_white: float = _is(0.95, "Share of white pups seen", gt=0, lt=1)
    detect_moulted: float = _is(0.95, "Share of moulted pups seen", gt=0, lt=1)
    classify_white: float = _is(1, "Share of seen white pups classed as white", gt=0, le=1)
    classify_moulted: float = _is(0.91, "Share of seen moulted classed as moulted", gt=0, le=1)
    widen: bool = _is(False, "Widen intervals by the overdispersion")

    @model_validator(mode="after")
    def _bounds_are_ordered(self) -> "Mle":
        for name, value in self:
            if name.endswith("_bounds") and value[0] > value[1]:
                raise ValueError(f"{name}: write the lower bound first")
        return self


Days = Annotated[int, Field(ge=1)]
Daily = Annotated[float, Field(ge=0, lt=1)]


class Census(Section):
    """The single-census estimator of Radford et al. Defaults are North Rona's."""

    durations: tuple[Days, Days, Days, Days, Days] = _is((4, 7, 6, 6, 9), "Days in stages I-V")
    mortality: tuple[Daily, Daily, Daily, Daily, Daily] = _is(
        (0.022, 0.022, 0.022, 0.022, 0.004), "Daily mortality in stages I-V"
    )
    bootstraps: int = _is(999, "Resamples for the intervals", ge=20)


Recovery = Annotated[float, Field(ge=0.1, le=1)]


class Region(Section):
    """One region, by its name in the data."""

    coverage: Rate = _prior(1, 0, "Share of the region's pups born in the catalogue's colonies")
    carrying_capacity: Positive | None = _is(None, "Pups a year at capacity (flexible form)")
    crowding: Positive | None = _is(None, "The Beverton-Holt parameter, per pup")
    distances: dict[str, Above0] = _is({}, "Distances to other regions, in any one unit")
    recovery_factor: Recovery | None = _is(None, "In place of that under [advice]")


class Scenario(Section):
    """A what-if projection."""

    removals: int = _is(0, "Animals aged 1+ removed each year, in proportion to numbers", ge=0)
    region: str | None = _is(None, "The region it applies to; unset: all")
    adult_survival_change: float = _is(0, "Added to adult survival", gt=-1, lt=1)
    pup_survival_factor: float = _is(1, "Multiplies pup survival", ge=0)
    bad_year_chance: float = _is(0, "Chance that a year is a bad one", ge=0, le=1)
    bad_year_deaths: float = _is(0.2, "Share of all ages that a bad year kills", ge=0, le=1)
    bad_year_births: float = _is(1, "Multiplies fecundity in a bad year", ge=0, le=1)


PopulationModel = Literal["survival", "survival-2004", "fecundity-2004", "varying"]
VitalRate = Literal["adult_survival", "pup_survival", "fecundity"]


class Change(Section):
    """Scales of the `varying` model's yearly changes in log rates. 0 does without one."""

    adult_survival_drift: float = _is(0.004, "Steps that last", ge=0)
    pup_survival_drift: float = _is(0.04, "The same", ge=0)
    fecundity_drift: float = _is(0.014, "The same", ge=0)
    survival_bad_years: float = _is(0.014, "Departures of one year, at all ages", ge=0)
    fecundity_bad_years: float = _is(0.014, "Departures of one year", ge=0)
    regional: float = _is(0.5, "A region's own changes, relative to those of all", ge=0)
    covariate_effect: float = _is(0.1, "Prior SD of the effect of one SD of a covariate", gt=0)


class Population(Section):
    """The population model. Unset values come from the preset."""

    model: PopulationModel = _is("survival", "survival, survival-2004, fecundity-2004 or varying")
    automatic: bool = _is(True, "Use `varying` if that fails its checks; false once one is named")
    british_priors: bool | None = _is(
        None, "The papers' priors for regions of their names; unset: if a paper's model is named"
    )
    density_dependence: Literal["survival", "fecundity"] | None = _is(None, "What crowding lowers")
    form: Literal["flexible", "beverton-holt"] | None = _is(None, "The form of that effect")
    movement: bool | None = _is(None, "Recruiting females move between regions")
    demographic_noise: bool = _is(False, "Chance in births and deaths while fitting")
    adult_survival: Annotated[Prior, _within(0, 1)] | None = _is(None, "Yearly, ages 1+")
    pup_survival: Rate | None = _is(None, "First-year survival without crowding")
    fecundity: Rate | None = _is(None, "Pups per breeding female without crowding")
    density_shape: Positive | None = _is(None, "How sharply crowding sets in (flexible form)")
    precision: Positive | None = _is(None, "1 / CV² of pup totals about the model")
    animals_per_female: Positive | None = _is(None, "All animals aged 1+ over females aged 1+")
    site_fidelity: Positive | None = _is(None, "Movement: weight of staying")
    movement_pull: Positive | None = _is(None, "Movement: weight of better conditions")
    distance_decay: Positive | None = _is(None, "Movement: fall with distance")
    unmonitored_multiplier: float = _is(1, "Scales results up for unmonitored colonies", ge=1)
    recruitment: Annotated[int, Field(ge=2, le=30)] | str = _is(
        6, 'Age at first breeding; or "latest", or a run id, for a recruitment run\'s schedule'
    )
    last_season: int | None = _is(None, "Ignore later data")
    use_surveys: bool = _is(True, "Use the independent estimates of population size")
    prefer: Literal["colonies", "published"] = _is("colonies", "Where both give a total")
    max_share_imputed: float = _is(0.5, "Leave out totals that are more imputed", ge=0, lt=1)
    project: int = _is(0, "Seasons to project", ge=0, le=100)
    scenarios: dict[str, Scenario] = _is({}, "What-if projections, by name")
    covariates: dict[VitalRate, list[str]] = _is(
        {}, 'For `varying`, those that act on each rate, as {fecundity = ["sst"]}'
    )
    change: Change = Change()

    @model_validator(mode="before")
    @classmethod
    def _a_named_model_stands(cls, values: Any) -> Any:
        named = isinstance(values, dict) and "model" in values
        return {"automatic": False} | values if named else values


class Advice(Section):
    """Removal limits and indicators. Thresholds are percent changes, so declines are negative."""

    recovery_factor: Recovery | None = _is(None, "Your choice; unset: 0.1, 0.5 and 1 are all shown")
    r_max: float = _is(0.12, "Greatest yearly growth (Wade 1998, for seals)", gt=0, lt=1)
    running_seasons: int = _is(5, "Seasons in the running mean of pups", ge=1)
    running_threshold: float = _is(-10, "Its change from the running mean before it", gt=-100)
    trend_seasons: int = _is(6, "Seasons of the recent trend", ge=2)
    trend_threshold: float = _is(-1, "That trend, a year", gt=-100)
    baseline_season: int | None = _is(
        None, "Unset: that with the most, or the first if none had more than the last"
    )
    baseline_threshold: float = _is(-25, "Change since then", gt=-100)
    certainty: float = _is(0.9, "Probability that a verdict needs", gt=0.5, lt=1)


class Recruitment(Section):
    """Age at first breeding, from capture histories."""

    min_age: int = _is(3, "Youngest age at first breeding", ge=2)
    conditional: bool = _is(False, "Condition on being seen at least once")
    bayesian: bool = _is(False, "Also fit a Bayesian model with cohorts partly pooled")
    starts: int = _is(30, "Random starts of each model's search", ge=1)
    bootstraps: int = _is(999, "Resamples for the best model's intervals", ge=20)


class Settings(Section):
    """All settings of the science."""

    seed: int = _is(1, "Seed of all random numbers", ge=0)
    species: Species = Species()
    colony: Colony = Colony()
    methods: dict[str, Method] = {}
    regions: dict[str, Region] = {}
    population: Population = Population()
    advice: Advice = Advice()
    recruitment: Recruitment = Recruitment()
    mle: Mle = Mle()
    census: Census = Census()
    sampling: Sampling = Sampling()

    @model_validator(mode="before")
    @classmethod
    def _with_the_species_demography(cls, values: Any) -> Any:
        species = values.get("species") if isinstance(values, dict) else None
        profile = species.get("profile") if isinstance(species, dict) else None
        if isinstance(profile, str) and isinstance(own := values.get("population", {}), dict):
            stated = {name: value for name, value in own.items() if value is not None}
            return values | {"population": DEMOGRAPHY.get(_spelt(profile), {}) | stated}
        return values

    def changed(self, **changes: Any) -> "Settings":
        """A validated copy: `settings.changed(population={"project": 5})`."""
        values = self.model_dump()
        if isinstance(changes.get("species"), dict) and "profile" in changes["species"]:
            old = Settings.model_validate({"species": {"profile": self.species.profile}})
            for section, usual in old.model_dump(include={"species", "population"}).items():
                values[section] = {k: v for k, v in values[section].items() if v != usual[k]}
            values["population"]["automatic"] = self.population.automatic
        if isinstance(changes.get("population"), dict) and "model" in changes["population"]:
            values["population"]["automatic"] = False
        return type(self).model_validate(merged(values, changes))


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`base` under `changes`, table by table."""
    result = dict(base)
    for name, value in changes.items():
        nested = isinstance(value, dict) and isinstance(base.get(name), dict)
        result[name] = merged(base[name], value) if nested else value
    return result
