"""What the user can say about a file."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class ReadOptions:
    table: str = "counts"
    colony: str | None = None  # for a file without that column
    region: str | None = None
    date_order: str | None = None  # dmy, mdy or ymd
    decimal: str | None = None  # "." or ","
    encoding: str | None = None
    sheet: str | None = None
    first_season: int | None = None  # of a MARK file's first occasion
    cohort: int | None = None  # of a capture-history file that holds one cohort
    columns: dict[str, str] = field(default_factory=dict)  # their heading -> our column
    season_start: str = "07-01"
