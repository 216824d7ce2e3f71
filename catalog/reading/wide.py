"""Files with one column a region or a season, and MARK files, turned into the long form."""

import re
from typing import Any

from catalog.errors import Findings
from catalog.reading.grid import MAX_ROWS, heading
from catalog.reading.headings import heading_key
from catalog.reading.options import ReadOptions

Long = tuple[dict[str, list[Any]], list[int]]  # cells by column, and the row that each came from
Rows = list[tuple[int, list[Any]]]
NOT_REGIONS = {"", "x", "unnamed0", "total", "all", "sum", "note", "notes", "comment", "comments"}


def season_heading(name: str) -> int | None:
    """1992, X1992 as R writes it, or a spreadsheet's 1992.0 or 1.992E+03."""
    found = re.fullmatch(r"[XxYy]?([0-9]+(?:\.[0-9]*)?(?:[eE]\+?0?3)?)", name)
    year = float(found[1]) if found else 0.0
    return int(year) if 1900 <= year < 2100 and year.is_integer() else None


def regions_across(
    header: list[str], rows: Rows, positions: dict[str, int], findings: Findings
) -> Long:
    """One column a region. Columns of text, and a total, are not regions."""
    regions = {}
    for i, name in enumerate(header):
        values = [str(cells[i]) for _, cells in rows if cells[i] is not None]
        numeric = sum(bool(re.fullmatch(r"[-\d.,' eE+]+", v)) for v in values) > len(values) / 2
        if i != positions["season"] and numeric and heading_key(name) not in NOT_REGIONS:
            spaced = " ".join(name.replace("_", " ").replace(".", " ").split())
            regions[i] = spaced.title() if spaced.islower() or spaced.isupper() else spaced
    findings.how.append(f"one column a region: {', '.join(regions.values())}")
    if unread := [
        h for i, h in enumerate(header) if h and i not in (*regions, positions["season"])
    ]:
        findings.warn(f"these columns were not taken as regions: {', '.join(unread)}")
    findings.headings["pups"] = "of that region"
    long = [
        (number, region, cells[positions["season"]], cells[i])
        for number, cells in rows
        for i, region in regions.items()
        if cells[i] is not None
    ]
    return _columns(long, ["region", "season", "pups"])


def seasons_across(
    header: list[str],
    rows: Rows,
    positions: dict[str, int],
    options: ReadOptions,
    findings: Findings,
) -> Long:
    """One row an animal. Unless given, the cohort is the year before the first column."""
    seasons = {i: season for i, name in enumerate(header) if (season := season_heading(name))}
    default = options.cohort or min(seasons.values()) - 1
    findings.how.append(f"one column a season, {min(seasons.values())} to {max(seasons.values())}")
    for i, name in enumerate(header):
        values = {heading(cells[i]) for _, cells in rows}
        if i not in (*seasons, *positions.values()) and "0" in values and values <= {"0", "1"}:
            findings.problem(f'the heading "{name}" is not a year. Correct it, or drop the column.')
    long: list[Any] = []
    for n, (number, cells) in enumerate(rows, start=1):
        cohort = cells[positions["cohort"]] if "cohort" in positions else default
        animal = cells[positions["animal"]] if "animal" in positions else f"{cohort}-{n:03}"
        born = int(str(cohort)[:4]) if str(cohort)[:4].isdecimal() else 0
        long += [(number, animal, cohort, s, cells[i]) for i, s in seasons.items() if s > born]
    return _columns(long, ["animal", "cohort", "season", "seen"])


def mark_histories(text: str, options: ReadOptions, findings: Findings) -> Long:
    """Records such as `100101 2;`. The first 1 is the tagging, unless --cohort is given."""
    start = options.first_season or (options.cohort and options.cohort + 1)
    if not start:
        raise findings.refusal(
            "a MARK file has no years. Give --first-season if each history opens with the tagging "
            "as a pup, or --cohort if the histories start in the season after it."
        )
    findings.how.append(f"MARK histories from {start}")
    bare = re.sub(r"/\*.*?\*/", lambda m: "\n" * m[0].count("\n"), text, flags=re.S)
    long: list[tuple[Any, ...]] = []
    lengths, line = set(), 1
    counted: dict[int, int] = {}
    for record in bare.split(";"):
        number = line + record[: len(record) - len(record.lstrip())].count("\n")
        line += record.count("\n")
        if not (fields := record.split()):
            continue
        history, groups = fields[0], fields[1:]
        lengths.add(len(history))
        tagged = options.cohort or (start + history.find("1") if "1" in history else None)
        whole = groups and all(group.isdecimal() and len(group) < 7 for group in groups)
        if set(history) - set("01") or not whole or not tagged or len(lengths) > 1:
            findings.problem(
                f'"{" ".join(fields)[:60]}" is not a history of 0s and 1s, as long as the others, '
                "followed by whole numbers of animals and a semicolon.",
                number,
            )
            lengths = {min(lengths - {len(history)}, default=len(history))}
            continue
        n_animals = sum(map(int, groups))
        if len(long) + n_animals * len(history) > MAX_ROWS:
            raise findings.refusal(f"holds more than the limit of {MAX_ROWS:,} sightings.")
        for _ in range(n_animals):
            counted[tagged] = counted.get(tagged, 0) + 1
            animal = f"{tagged}-{counted[tagged]:03}"
            seen = enumerate(history, start=start)
            long += [(number, animal, tagged, season, x) for season, x in seen if season > tagged]
    return _columns(long, ["animal", "cohort", "season", "seen"])


def _columns(long: list[Any], names: list[str]) -> Long:
    cells = {name: [row[i] for row in long] for i, name in enumerate(names, start=1)}
    return cells, [row[0] for row in long]
