"""The committee's paper: one page of answers, then the results, the methods and the sources."""

import io
import warnings
from pathlib import Path

import matplotlib as mpl
import pandas as pd

from sealpop.answers.selection import TOTAL
from sealpop.answers.wording import model_name
from sealpop.report.content.assembly import Content, Label
from sealpop.report.content.briefing import Card
from sealpop.report.content.caveats import Caveat
from sealpop.report.content.sections import Picture, Section
from sealpop.report.content.summary import Summary
from sealpop.report.paper.word import BRIEF, BULLET, NOTE, Document
from sealpop.report.plots.drawing import STYLE, WIDTH

DOTS_PER_INCH = 300
SCALE = 0.92  # so that three figures fit on a page
MOST_REGIONS, MOST_CAVEATS = 8, 6  # that the first page has room for
OUT_OF_DATE = Label(
    "Out of date.", "The data or the settings have changed since these figures were made.", True
)


def write(content: Content, path: Path, stale: bool = False) -> None:
    labels = [*content.labels, OUT_OF_DATE] if stale else content.labels
    run = content.provenance.run["run_id"]
    paper = Document(
        content.title,
        header=" ".join(label.heading.partition(". ")[0].rstrip(".") + "." for label in labels),
        footer=f"{content.title}, {content.date}. Made by sealpop, run {run}.",
    )
    paper.heading(content.title, 0)
    for label in labels:
        paper.paragraph(label.text, BRIEF, label.heading)
    _first_page(paper, content)
    _rest_of_summary(paper, content)
    for k, section in enumerate(content.sections):
        paper.heading(section.title, new_page=k == 0 and not _overflows(content))
        _section(paper, section, content)
    _methods(paper, content)
    _sources(paper, content)
    paper.save(path)


def _first_page(paper: Document, content: Content) -> None:
    if content.summary:
        _summary(paper, content.summary, content.conventions, MOST_REGIONS)
    if (beside := content.provenance.beside) is not None and len(beside):
        paper.table(_headed(beside), "Beside the official answer.")
    for card in content.cards:
        paper.paragraph(_card_text(card), BRIEF, _card_lead(card))
    if content.covers:
        paper.heading("What the totals cover", 2)
        paper.paragraph(" ".join(content.covers), BRIEF)
    if content.changes:
        paper.heading(content.changes.label, 2)
        for line in content.changes.lines:
            paper.paragraph(line, BRIEF)
    if content.wary_of:
        paper.heading("What to be wary of", 2)
    for caveat in content.wary_of[:MOST_CAVEATS]:
        paper.paragraph(caveat.means, BULLET, caveat.heading)
    if more := content.wary_of[MOST_CAVEATS:]:
        also = "; ".join(caveat.plainly for caveat in more)
        paper.paragraph(f"{also}. The results explain each.", BULLET, "Also:")


def _card_lead(card: Card) -> str:
    return f"{card.label}: {card.figure}" if card.figure else f"{card.label}."


def _card_text(card: Card) -> str:
    said = [f"({card.interval})."] if card.figure else []
    said += [f"{card.way.capitalize()}:"] if card.way else []
    return " ".join([*said, *card.lines])


def _summary(paper: Document, summary: Summary, conventions: str, most: int | None) -> None:
    table, caption = summary.table, f"{summary.caption}."
    has_total = table["Region"].iloc[-1] == TOTAL
    if most and len(table) - has_total > most:
        table = table[-1:]
        caption = "The latest figures of all regions together. The next page has each region's."
    paper.table(table, caption, total_last=has_total)
    paper.paragraph(" ".join([conventions, *summary.notes]), NOTE)


def _overflows(content: Content) -> bool:
    return bool(content.summary and len(content.summary.table) > MOST_REGIONS + 1)


def _rest_of_summary(paper: Document, content: Content) -> None:
    if content.summary and _overflows(content):
        paper.heading("By region", new_page=True)
        _summary(paper, content.summary, content.conventions, None)


def _section(paper: Document, section: Section, content: Content) -> None:
    paper.paragraph(section.text)
    for line in section.said:
        paper.paragraph(line, BULLET)
    if caveats := [caveat for caveat in content.caveats if caveat.home == section.topic]:
        paper.heading("Caveats", 2)
        _caveats(paper, caveats, explained=content.wary_of[:MOST_CAVEATS])
    if assumed := [own.found for own in section.assumed if own.found]:
        paper.heading("What these figures assume", 2)
        for line in assumed:
            paper.paragraph(line, BULLET)
    simulated = " Simulated data." if content.provenance.run["simulated"] else ""
    for title, table in section.tables.items():
        paper.table(_headed(table), f"{title}.{simulated}")
    for picture in section.figures:
        paper.figure(_png(picture), SCALE * WIDTH, picture.caption + simulated)


def _caveats(paper: Document, caveats: list[Caveat], explained: list[Caveat]) -> None:
    """What was found; and what it means, unless the first page has said so."""
    said = []
    for own in caveats:
        found = own.advice.found
        text = found if found and own in explained else f"{found} {own.means}".strip()
        said.append((own.heading, text))
    for heading, text in dict.fromkeys(said):
        paper.paragraph(text, BULLET, heading)


def _methods(paper: Document, content: Content) -> None:
    paper.heading("Methods")
    for title, text in content.methods.paragraphs.items():
        paper.heading(title, 2)
        paper.paragraph(text)
    if content.methods.references:
        paper.heading("References")
    for reference in content.methods.references:
        paper.paragraph(reference, BRIEF)
    if content.methods.note:
        paper.paragraph(content.methods.note, NOTE)


def _sources(paper: Document, content: Content) -> None:
    files = [
        (model_name(fit["model"]), row.table_name.replace("_", " "), row.file, row.rows)
        for fit in content.fits
        for row in fit["files"].itertuples()
    ]
    if files or content.provenance.credits:
        paper.heading("Data")
    for credit in content.provenance.credits:
        paper.paragraph(credit)
    if files:
        table = pd.DataFrame(files, columns=["Used by", "Holds", "File", "Rows"])
        table = table.groupby(list(table)[:3], sort=False, as_index=False).sum()
        paper.table(
            table.assign(Rows=table["Rows"].map("{:,}".format)), "The files that were used."
        )


def _headed(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=lambda name: (name[0].upper() + name[1:]).replace("_", " "))


def _png(picture: Picture) -> bytes:
    file = io.BytesIO()
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the caption has the name
        picture.draw().savefig(file, format="png", dpi=DOTS_PER_INCH)
    return file.getvalue()
