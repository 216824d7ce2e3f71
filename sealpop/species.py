"""What each species' profile changes in the grey seal's settings. See docs/species.md."""

from typing import Any, Literal

Profile = Literal["grey seal", "northern elephant seal", "antarctic fur seal"]
GREY_SEAL: Profile = "grey seal"
# Scientific names, and identifiers in the World Register of Marine Species.
TAXA = {
    GREY_SEAL: ("Halichoerus grypus", "urn:lsid:marinespecies.org:taxname:137080"),
    "northern elephant seal": ("Mirounga angustirostris", None),
    "antarctic fur seal": ("Arctocephalus gazella", None),
}


def _prior(mean: float, sd: float) -> dict[str, float]:
    return {"mean": mean, "sd": sd}


SPECIES: dict[str, dict[str, Any]] = {
    GREY_SEAL: {},
    # A "white" pup is nursing, and a "moulted" one is weaned.
    "northern elephant seal": {
        "name": "northern elephant seal",
        "day_zero": "12-01",
        "mean_birth_day": _prior(50, 12),  # December to February
        "birth_spread": _prior(11, 3),  # born over eight weeks (Reiter et al. 1978)
        "skew": _prior(0, 0.3),
        "moult_age": _prior(28, 2.5),  # weaned at four weeks (the same)
        "moult_sd": _prior(4, 2),
        # They leave at 90 to 105 days, but swim from about 47 (the same), and are then missed.
        "leaving_age": _prior(80, 20),
        "leaving_sd": _prior(15, 7),
    },
    "antarctic fur seal": {
        "name": "Antarctic fur seal",
        "day_zero": "11-01",
        "mean_birth_day": _prior(35, 10),  # November and December
        "birth_spread": _prior(7, 2),
        "skew": _prior(0.1, 0.3),
        # Pups nurse for four months (Lunn and Boyd 1993), so no count sees the end of it.
        "moult_age": _prior(120, 0),
        "moult_sd": _prior(10, 0),
        # "Leaving" is dying, or wandering off the counted beach. No source gives it.
        "leaving_age": _prior(40, 15),
        "leaving_sd": _prior(12, 5),
    },
}
# The grey seal's published rates are for photographs. These species are counted from the ground,
# among their mothers. We know of no measured rates, so these are wide, and our own judgement.
_FROM_THE_GROUND = {
    "detection": _prior(0.9, 0.07),
    "moulted_visibility": _prior(1, 0.15),
    "dead_visibility": _prior(0.8, 0.3),
    "classification": _prior(0.97, 0.03),
    "total_error": _prior(0.1, 0.07),
}
METHODS = {name: {} if name == GREY_SEAL else _FROM_THE_GROUND for name in SPECIES}
# What a profile changes under [population].
DEMOGRAPHY: dict[str, dict[str, Any]] = {
    "antarctic fur seal": {
        # Payne (1977), of a colony that was growing freely. The SDs are our judgement.
        "adult_survival": _prior(0.9, 0.03),
        "pup_survival": _prior(0.65, 0.12),
        "recruitment": 3,
        "fecundity": _prior(0.8, 0.08),  # 0.71 in a poor year (Boyd 1993)
        "animals_per_female": _prior(1.7, 0.15),  # no source
    },
}
