"""Errors that say where, what, and what to do."""

from dataclasses import dataclass, field

SHOWN = 100  # problems printed for one file


class CatalogError(ValueError):
    """A file, a query or the workspace cannot be used. Nothing was changed."""


class DamagedStore(CatalogError):
    """A stored file no longer has its hash."""


@dataclass
class Findings:
    """Everything worth saying about one file, collected so that it is said in one go."""

    file: str
    # The file's own heading for each of our columns.
    headings: dict[str, str] = field(default_factory=dict)
    problems: list[tuple[int, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    how: list[str] = field(default_factory=list)  # how the file was read

    def problem(self, text: str, row: int = 0, column: str = "") -> None:
        self.problems.append((row, self._placed(text, row, column)))

    def warn(self, text: str, rows: list[int] | None = None, column: str = "") -> None:
        """One warning for all the rows that it concerns."""
        more = f" (and {len(rows) - 1} more rows)" if rows and len(rows) > 1 else ""
        self.warnings.append(self._placed(text + more, rows[0] if rows else 0, column))

    def refusal(self, text: str) -> CatalogError:
        """An error that ends the reading at once."""
        return CatalogError(self._placed(text, 0, ""))

    def raise_problems(self) -> None:
        lines = [text for _, text in sorted(dict.fromkeys(self.problems), key=lambda p: p[0])]
        if len(lines) > SHOWN:
            lines[SHOWN:] = [f"{self.file}: and {len(lines) - SHOWN:,} more problems."]
        if lines:
            raise CatalogError("\n".join(lines))

    def _placed(self, text: str, row: int, column: str) -> str:
        place = [self.file] + [f"row {row}"] * bool(row)
        place += [f"column {self.headings.get(column, column)}"] * bool(column)
        return f"{', '.join(place)}: {text}"
