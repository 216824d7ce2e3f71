"""Settings of the published estimators."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from sealpop.settings.fields import Above0, Section, setting


class Mle(Section):
    """The single-colony estimator of Jacobson et al. Defaults are the paper's."""

    birth_curve: Literal["skew-normal", "log-normal", "normal"] = setting(
        "skew-normal", "Its shape"
    )
    first_day: int = setting(0, "No pup is born before this day")
    season_days: int = setting(125, "Length of the birth window, days", ge=10)
    mean_day_bounds: tuple[float, float] = setting((30, 70), "Bounds of the mean birth day")
    spread_bounds: tuple[Above0, Above0] = setting((1, 20), "Bounds of the SD of birth days")
    shape_bounds: tuple[float, float] = setting((1, 10), "Bounds of the shape; equal bounds fix it")
    production_bounds: tuple[Above0, Above0] = setting((1, 5), "Bounds, times the largest count")
    moult_age: Above0 = setting(23, "Mean age at moult, days")
    moult_sd: Above0 = setting(5, "Its SD")
    leaving_age: Above0 = setting(31.5, "Mean age at leaving, days")
    leaving_sd: Above0 = setting(7, "Its SD")
    detect_white: float = setting(0.95, "Share of white pups seen", gt=0, lt=1)
    detect_moulted: float = setting(0.95, "Share of moulted pups seen", gt=0, lt=1)
    classify_white: float = setting(1, "Share of seen white pups classed as white", gt=0, le=1)
    classify_moulted: float = setting(0.91, "Share of seen moulted classed as moulted", gt=0, le=1)
    widen: bool = setting(False, "Widen intervals by the overdispersion")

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

    durations: tuple[Days, Days, Days, Days, Days] = setting((4, 7, 6, 6, 9), "Days in stages I-V")
    mortality: tuple[Daily, Daily, Daily, Daily, Daily] = setting(
        (0.022, 0.022, 0.022, 0.022, 0.004), "Daily mortality in stages I-V"
    )
    bootstraps: int = setting(999, "Resamples for the intervals", ge=20)
