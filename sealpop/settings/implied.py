"""Settings that only record whether another was given. Users never write them, nor hear of them."""

from collections.abc import Mapping, Sequence

# By its own name: the setting that it tells of, and its value once that one is given.
IMPLIED = {"automatic": ("model", "false"), "coverage_known": ("coverage", "true")}
UNSET, GIVEN = "unset", "given"


def as_written(changes: Mapping[str, Sequence[str]]) -> dict[str, tuple[str, str]]:
    """Old and new values, by the names that a user writes.

    A setting that kept its value, but was written out or left to its default, goes between
    UNSET and GIVEN.
    """
    written = {}
    for name, (old, new) in changes.items():
        section, _, flag = name.rpartition(".")
        if flag not in IMPLIED:
            written[name] = old, new
            continue
        setting, once_given = f"{section}.{IMPLIED[flag][0]}", IMPLIED[flag][1]
        itself_changed = {setting, f"{setting}.mean", f"{setting}.sd"} & changes.keys()
        if once_given in (old, new) and not itself_changed:
            written[setting] = (UNSET, GIVEN) if new == once_given else (GIVEN, UNSET)
    return written
