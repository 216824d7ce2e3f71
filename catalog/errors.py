"""Errors that say where, what, and what to do."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any

EXAMPLES = 3  # of one cause
SHEET = 10_000_000  # a row's place is its number, plus this for each sheet before its own

# Each cause's text, and its cases: a row's place, a column's heading, and what stands there.
Causes = dict[str, dict[tuple[int, str, str], None]]


class CatalogError(ValueError):
    """A file, a query or the workspace cannot be used. Nothing was changed."""


class DamagedStore(CatalogError):
    """A stored file no longer has its hash."""


@dataclass
class Findings:
    """Everything worth saying about one file, collected so that each cause is said once.

    `problem` and `warn` take the rows that share a cause. `column` is one of our names, or each
    row's own heading. `shown` has a phrase for each row, which takes the place of {} in the text.
    """

    file: str
    sheets: list[str] = field(default_factory=list)
    # The file's own heading for each of our columns, and the columns that were not read, by row.
    headings: dict[str, str] = field(default_factory=dict)
    unread: list[Any] = field(default_factory=list)
    how: list[str] = field(default_factory=list)  # its format and columns
    steps: list[str] = field(default_factory=list)  # how it was reshaped
    problems: Causes = field(default_factory=dict)
    doubts: Causes = field(default_factory=dict)

    def problem(
        self, text: str, rows: Iterable[int] = (0,), column: Any = "", shown: Iterable[Any] = ()
    ) -> None:
        self._add(self.problems, text, rows, column, shown)

    def warn(
        self, text: str, rows: Iterable[int] = (0,), column: Any = "", shown: Iterable[Any] = ()
    ) -> None:
        self._add(self.doubts, text, rows, column, shown)

    def refusal(self, text: str) -> CatalogError:
        """An error that ends the reading at once."""
        return CatalogError(f"{self.file}: {text}")

    def absorb(self, other: "Findings") -> None:
        """Take over what was found in one sheet."""
        self.headings = other.headings | self.headings
        self.unread += other.unread
        self.how += other.how
        self.steps += other.steps
        for ours, theirs in ((self.problems, other.problems), (self.doubts, other.doubts)):
            for text, cases in theirs.items():
                ours.setdefault(text, {}).update(cases)

    @property
    def warnings(self) -> list[str]:
        return [self._said(text, sorted(cases)) for text, cases in self.doubts.items()]

    def raise_problems(self) -> None:
        causes = sorted((sorted(cases), text) for text, cases in self.problems.items())
        if causes:
            raise CatalogError("\n".join(self._said(text, cases) for cases, text in causes))

    def place(self, row: int, heading: str = "") -> str:
        sheet, number = divmod(row, SHEET)
        parts = [f'sheet "{self.sheets[sheet]}"'] if row and len(self.sheets) > 1 else []
        parts += [f"row {number}"] * bool(number) + [f"column {heading}"] * bool(heading)
        return ", ".join(parts)

    def _add(
        self, causes: Causes, text: str, rows: Iterable[int], column: Any, shown: Iterable[Any]
    ) -> None:
        headings = repeat(self.headings.get(column, column)) if isinstance(column, str) else column
        headings = (h if isinstance(h, str) else "" for h in headings)  # a cell may have none
        phrases = map(str, shown) if "{}" in text else repeat("")
        if cases := dict.fromkeys(zip(map(int, rows), headings, phrases, strict=False)):
            causes.setdefault(text, {}).update(cases)

    def _said(self, text: str, cases: list[tuple[int, str, str]]) -> str:
        (row, heading, phrase), *others = cases[:EXAMPLES]
        where = ", ".join(filter(None, [self.file, self.place(row, heading)]))
        first, *below = text.replace("{}", phrase, 1).split("\n")
        if others:
            also = "; ".join(
                self.place(r, h * (h != heading)) + f" ({p})" * bool(p) for r, h, p in others
            )
            such = "such as" if len(cases) > EXAMPLES else "also"
            first = f"{first.removesuffix('.')}. In {len(cases):,} places, {such} {also}."
        return "\n".join([f"{where}: {first}", *below])


def listed(names: Iterable[Any], most: int = 12) -> str:
    """The first few names, and how many more there are."""
    names = list(map(str, names))
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)
