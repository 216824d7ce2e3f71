"""Which rows of which files an input table held at some moment, and how two moments differ."""

from collections.abc import Callable, Sequence

import pandas as pd

from catalog import query
from catalog.errors import spans
from catalog.store import Store
from sealpop.inputs.tables import INPUTS

ADDED, REMOVED, CHANGED = "added", "removed", "changed"
PLACES = ("colony", "site", "region")
Filter = Callable[[pd.DataFrame], list[bool]]


def sources(store: Store, table: str, ingests: Sequence[str]) -> pd.DataFrame:
    """Each file, or sheet of one, that had rows in force after these ingests."""
    if not _concerning(store, table, ingests):
        return pd.DataFrame()
    rows = query.frame(
        store,
        f"""SELECT '{table}' AS table_name, ingest_id, file, any_value(sha256) AS sha256, sheet,
                count(*) AS rows, list(DISTINCT "row") AS row_numbers
            FROM history.{table} JOIN (
                SELECT ingest_id, file, string_agg(sha256, ' ') AS sha256 FROM ingests GROUP BY ALL
            ) USING (ingest_id, file)
            WHERE NOT retracted AND NOT superseded GROUP BY ALL ORDER BY ingest_id, file, sheet""",
        ingests=ingests,
    )
    return rows.assign(row_numbers=[", ".join(spans(numbers)) for numbers in rows["row_numbers"]])


def changed_rows(
    store: Store,
    table: str,
    before: Sequence[str],
    after: Sequence[str],
    used: tuple[Filter, Filter] | None = None,
) -> pd.DataFrame:
    """`row`, its `change` and that one's `kind`, its `place` and `season`, and the `file` that
    brought it or had held it.

    `used` picks the rows that count, before and after, where not all do.
    """
    changes, (then, now) = [], (_concerning(store, table, ingests) for ingests in (before, after))
    if then != now or (now and used):
        names, key = INPUTS[table].names, INPUTS[table].key
        old, new = (_in_force(store, table, ingests) for ingests in (before, after))
        if used:
            old, new = old.loc[used[0](old)], new.loc[used[1](new)]
        both = pd.concat([old, new], keys=[0, 1])
        moved = both[~both.duplicated(names, keep=False)].convert_dtypes().astype("string")
        states: dict[str, dict[int, dict[str, str]]] = {}
        for (when, _), row in zip(
            moved.index, moved.fillna("blank").to_dict("records"), strict=True
        ):
            states.setdefault(", ".join(row[k] for k in key if row[k] != "blank"), {})[when] = row
        for label, state in sorted(states.items()):
            a, b = state.get(0), state.get(1)
            if a and b:
                kind = CHANGED
                change = "; ".join(f"{c}: {a[c]} to {b[c]}" for c in names if a[c] != b[c])
            else:
                kind = change = ADDED if b else REMOVED
            row = {name: text for name, text in state[max(state)].items() if text != "blank"}
            place = next((row[name] for name in PLACES if name in row), None)
            changes.append((label, change, kind, row.get("file", ""), place, row.get("season")))
    columns = ["row", "change", "kind", "file", "place", "season"]
    return pd.DataFrame(changes, columns=columns).astype({"season": float})


def _in_force(store: Store, table: str, ingests: Sequence[str]) -> pd.DataFrame:
    sql = f"FROM history.{table} WHERE NOT retracted AND NOT superseded"
    return query.frame(store, sql, ingests=ingests)[[*INPUTS[table].names, "file"]]


def _concerning(store: Store, table: str, ingests: Sequence[str]) -> set[int]:
    """Those of the ingests that are of this table, and were not retracted."""
    manifests = {int(name): store.entry("ingests", name).manifest for name in ingests}
    of_table = {number for number, manifest in manifests.items() if manifest.get("table") == table}
    return of_table - {manifest.get("retracts") for manifest in manifests.values()}
