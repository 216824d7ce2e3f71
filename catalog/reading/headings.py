"""Which of a file's columns is which of ours."""

import difflib
import re

from catalog.errors import Findings
from catalog.inputs import INPUTS, STAGES
from catalog.reading.options import ReadOptions
from catalog.schema import Table

COUNT_COLUMNS = (["white", "moulted"], STAGES, ["total"])


def heading_key(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading).casefold()


def meanings(table: Table, options: ReadOptions) -> dict[str, tuple[int, str]]:
    """For each heading that we know: how strong its claim is, and the column that it means."""
    known = {heading_key(s): (1, c.name) for c in table.columns for s in c.synonyms}
    known |= {heading_key(name): (2, name) for name in table.names}
    for theirs, ours in options.columns.items():
        if ours in (*table.names, "ignore"):
            known[heading_key(theirs)] = (3, ours)
    return known


def meaning(heading: str, known: dict[str, tuple[int, str]]) -> tuple[int, str] | None:
    """A note in brackets, as in "Date (dd/mm/yyyy)", is passed over."""
    if found := known.get(heading_key(heading)):
        return found
    found = known.get(heading_key(re.sub(r"\s*[(\[].*[)\]]$", "", heading)))
    return found and (0, found[1])


def match(
    header: list[str], table: Table, options: ReadOptions, findings: Findings
) -> dict[str, int]:
    """The position of each of our columns that the file has."""
    known = meanings(table, options)
    claims: dict[str, list[tuple[int, int]]] = {}
    for position, heading in enumerate(header):
        if (found := meaning(heading, known)) and found[1] != "ignore":
            claims.setdefault(found[1], []).append((found[0], position))
    positions = {}
    for name, rivals in claims.items():
        (strength, position), *others = sorted(rivals, key=lambda rival: -rival[0])
        positions[name], findings.headings[name] = position, header[position]
        if others:
            both = f'"{header[position]}" and "{header[others[0][1]]}" could both be {name}'
            if others[0][0] == strength:
                findings.problem(f'{both}. Rename one, or map it to "ignore" under [columns].')
            else:
                findings.warn(f"{both}. The first was used.")
    return positions


def report_missing(
    header: list[str],
    positions: dict[str, int],
    table: Table,
    options: ReadOptions,
    findings: Findings,
) -> None:
    """Name each needed column that is absent, and each heading that looks like a misspelling."""
    spare = [h for i, h in enumerate(header) if h and i not in positions.values()]
    findings.how += [f'column {name}: "{header[i]}"' for name, i in positions.items()]
    findings.how += [f"not read: {', '.join(spare)}"] * bool(spare)
    missing = [c.name for c in table.columns if c.required and c.name not in positions]
    missing = [name for name in missing if getattr(options, name, None) is None]
    if table.name == "counts" and not any(set(group) <= set(positions) for group in COUNT_COLUMNS):
        begun = next((group for group in COUNT_COLUMNS if set(group) & set(positions)), None)
        absent = [name for name in begun or () if name not in positions]
        missing += absent or ["white and moulted (or stage_1 to stage_5, or total)"]
    if missing:
        advice = f"Its headings are: {', '.join(filter(None, header))[:300]}. Rename a heading, or "
        advice += 'map it in sealpop.toml under [columns], as "Their name" = "ours".'
        flags = [f"--{name}" for name in missing if name in ("colony", "region")]
        advice += f" If the file has only one, give {' and '.join(flags)}." * bool(flags)
        if likely := _likelier_table(header, table, options):
            advice += f" It looks like a file for `--table {likely}`."
        findings.problem(f"has no column for {', '.join(missing)}. {advice}")
    absent_keys = {k: v[1] for k, v in meanings(table, options).items() if v[1] not in positions}
    for heading in spare:
        close = difflib.get_close_matches(heading_key(heading), list(absent_keys), 1, 0.85)
        if close and absent_keys[close[0]] != "ignore":
            findings.warn(
                f'"{heading}" was not read. Is it {absent_keys[close[0]]}? Then rename it.'
            )


def _likelier_table(header: list[str], table: Table, options: ReadOptions) -> str | None:
    for other in INPUTS.values():
        known = meanings(other, options)
        found = {m[1] for heading in header if (m := meaning(heading, known))}
        needed = {column.name for column in other.columns if column.required}
        if other is not table and needed <= found and len(found) == len(header):
            return other.name
    return None
