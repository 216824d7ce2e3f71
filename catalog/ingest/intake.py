"""Files read by their recipes and stored, all or none. A refusal leaves a draft recipe."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from catalog import client_file
from catalog.errors import CatalogError, Findings, OpenQuestions, Question, listed, printable
from catalog.ingest import plan as planning
from catalog.ingest import record
from catalog.ingest.plan import Ingested, Plan, Stored
from catalog.reading import library
from catalog.reading.options import ReadOptions
from catalog.reading.reader import Reading, Start, read, read_bytes
from catalog.reading.recipe import text
from catalog.store import Store

MOST_CAUSES = 25  # of one file, in a message


@dataclass(frozen=True)
class Request:
    """What to do with the files, beside how to read them."""

    dry_run: bool = False
    recipe: Path | None = None
    save_recipe: Path | None = None
    replace: bool = False


def ingest(store: Store, paths: Sequence[Path], options: ReadOptions, request: Request) -> Ingested:
    if request.save_recipe and len(paths) > 1:
        raise CatalogError("--save-recipe takes one file at a time.")
    before, stored = (
        record.ingest_ids(store),
        cache(lambda table: planning.stored_inputs(store, table)),
    )
    readings, refusals = [], []
    for path in paths:
        try:
            readings.append(_read(store, path, options, request, stored))
        except CatalogError as error:
            refusals.append(str(error))
    if not readings:
        raise CatalogError("\n".join(dict.fromkeys(refusals)) or "Name at least one file.")
    if len(tables := dict.fromkeys(reading.recipe.table for reading in readings)) > 1:
        raise CatalogError(f"The files' recipes are for {listed(tables)}. Ingest each table alone.")

    def checked(inputs: Stored) -> Plan:
        plan = planning.plan(store, inputs, readings, options, request.replace)
        _refuse(store, list(plan.fresh.values()), refusals, request)
        return plan

    plan, ingest_id = checked(stored(table := readings[0].recipe.table)), None
    if request.save_recipe:
        library.save(readings[0], store.root, request.save_recipe)
    if request.dry_run or not plan.fresh:
        return plan.outcome
    store.create()
    with store.lock("ingest"):
        store.upgrade()
        if record.ingest_ids(store) != before:  # another ingest came first
            plan = checked(planning.stored_inputs(store, table))
        if plan.fresh:
            ingest_id = _commit(store, plan, options)
    client_file.refresh(store)
    _tidy_recipes(store, readings)
    return replace(plan.outcome, ingest_id=ingest_id)


def _read(
    store: Store,
    path: Path,
    options: ReadOptions,
    request: Request,
    stored: Callable[[str], Stored],
) -> Reading:
    data, name = read_bytes(path), printable(path.name)
    saved = request.save_recipe
    # The command that wrote a draft with --save-recipe is run again once that is answered.
    answered = saved if saved and saved.is_file() and not library.is_untouched(saved) else None
    if own := request.recipe or answered:
        start, warnings = library.given(own, name, data), list[str]()
    else:
        start, warnings = library.serving(store.root, name, data, options)
    if options.table not in (None, table := start.recipe.table):
        raise CatalogError(f"{name}: the recipe {start.path} is for {table}, not {options.table}.")
    if answered and answered != start.path:
        raise CatalogError(f"{answered} exists already. Name another file for --save-recipe.")
    reading = read(name, data, options, start, planning.known_regions(stored(table), table))
    for warning in warnings:
        reading.findings.warn(warning)
    if start.path:
        reading.findings.steps.insert(0, _by_recipe(start, reading))
    return reading


def _by_recipe(start: Start, reading: Reading) -> str:
    given = "".join(f', with {name} "{value}"' for name, value in reading.recipe.given.items())
    return f"read by the recipe {start.path}{given}"


def _refuse(store: Store, readings: list[Reading], refusals: list[str], request: Request) -> None:
    """Raise every file's problems at once, each with the recipe in which they can be settled."""
    lines, advice, drafts = list(refusals), [], dict[Path, list[Question]]()
    for reading in (reading for reading in readings if reading.findings.problems):
        errors, questions = reading.findings.errors, list(reading.findings.questions.values())
        lines += errors[:MOST_CAUSES]
        if len(errors) > MOST_CAUSES:
            lines.append(f"{reading.name}: and {len(errors) - MOST_CAUSES:,} more problems.")
        lines += text.lines_of(questions)
        path = None
        if request.save_recipe or not request.dry_run:
            with suppress(OSError):
                own = (
                    request.save_recipe
                    if reading.start.is_own or reading.start.path != request.save_recipe
                    else None
                )
                path = library.save(reading, store.root, own)
        if path and questions:
            drafts[path] = questions
        advice.append(_what_to_edit(path, reading.findings, request))
    if lines:
        message = "\n".join([*lines, " ".join(["Nothing was stored.", *dict.fromkeys(advice)])])
        asked = any(reading.findings.questions for reading in readings)
        raise OpenQuestions(message, drafts) if asked else CatalogError(message)


def _what_to_edit(path: Path | None, findings: Findings, request: Request) -> str:
    where = f"the draft recipe {path}" if path else "a recipe (see --save-recipe)"
    given = request.recipe or request.save_recipe
    again = f"with --recipe {path}" if path and given and path != given else "again"
    if path and request.recipe and path == request.save_recipe:
        again = f"with --recipe {path}, and without --save-recipe"
    if findings.questions:
        return f'Replace each "?" in {where}, and run this {again}.'
    if not any(row for cases in findings.problems.values() for row, *_ in cases):
        return f"Correct the file, or say how to read it in {where}, and run this {again}."
    return (
        f"Correct the file. Or, under [this_file] in {where}, add a line such as "
        f"cells = {{D14 = 236}} or leave_out_rows = [14], and run this {again}."
    )


def _commit(store: Store, plan: Plan, options: ReadOptions) -> int:
    files = [
        (
            {
                "file": reading.name,
                "sha256": reading.sha256,
                "rows": len(reading.rows),
                "options": planning.recorded(reading, options),
                "replaces": " ".join(map(str, plan.replaces.get(i, ()))) or None,
            },
            reading.data,
            library.as_text(reading),
        )
        for i, reading in plan.fresh.items()
    ]
    return record.commit(
        store, next(iter(plan.fresh.values())).recipe.roles.table, plan.rows, files
    )


def _tidy_recipes(store: Store, readings: list[Reading]) -> None:
    """A draft that was answered gains what followed from its answers. One that was not can go."""
    for reading in readings:
        path = reading.start.path
        with suppress(OSError):
            library.clear_drafts(store.root, reading.name, reading.recipe.table)
            if (
                path
                and reading.start.is_own
                and path.parent.resolve() == store.root / library.FOLDER
            ):
                library.save(reading, store.root)
