"""The workspace on disk: folders of immutable files, each made visible by one rename.

    store/ingests/<number>/   rows, the original files, or a retraction
    store/steps/<id>/         one fit's tables and posterior
    store/runs/<id>/          which steps a run consists of, and its provenance
    store/accepted/<id>/      a run made current by hand
    store/judged/<id>/        which runs of 0.1 are taken for what-ifs
    store/inventory/          a receipt for each of those, so that none can go unnoticed

Each folder has a `manifest.json` with the SHA-256 of its files. `store/derived/` is no part of the
record, and is rebuilt from it.
"""

import fnmatch
import hashlib
import json
import logging
import os
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from catalog.errors import CatalogError, DamagedStore
from catalog.store import inventory

if TYPE_CHECKING:
    import pyarrow as pa

log = logging.getLogger(__name__)

# Each adds what an older release would misread: 2, sections of colonies; 3, removals, regional
# surveys, two totals of one season, replaced files and the inventory. Older files need no change.
FORMAT = 3
# The number stands twice, so that damage to it is not taken for a newer format.
CURRENT = {"format": FORMAT, "inventory": FORMAT}
KINDS = tuple(inventory.NAMES)
MANIFEST = "manifest.json"
# Every path in catalog.duckdb goes through this folder, so that DuckDB's own error for a wrong one
# says what to do.
IF_MOVED = "if-the-workspace-moved-run-sealpop-status-on-it"
SET_ASIDE = "set-aside"  # beside the store
SETTINGS_FILE = "sealpop.toml"
EMPTY = "_empty"  # holds a table of no rows for each view, so that its glob always matches
ABANDONED_AFTER = 24 * 3600  # seconds before a killed writer's leftovers are cleared


@dataclass(frozen=True)
class Entry:
    """One committed folder."""

    path: Path
    manifest: dict[str, Any]

    @property
    def id(self) -> str:
        return self.path.name

    def has(self, name: str) -> bool:
        return name in self.manifest["files"]

    def file(self, name: str) -> Path:
        """The path of a file, once its hash has been checked."""
        path = self.path / name
        if not path.is_file() or sha256(path) != self.manifest["files"].get(name):
            raise damaged(path)
        return path

    def is_sound(self, pattern: str = "*") -> bool:
        """Whether its files of such names are as they were written."""
        try:
            for name in fnmatch.filter(self.manifest["files"], pattern):
                self.file(name)
        except DamagedStore:
            return False
        return True


@dataclass(frozen=True)
class Store:
    root: Path
    scratch: Path | None = None  # takes what is derived, where the workspace cannot be written
    without: frozenset[str] = frozenset()  # steps that the views leave out
    before: str = ""  # an ingest, from which on all are left out

    @classmethod
    def at(cls, path: str | Path, must_exist: bool = True, damaged_too: bool = False) -> "Store":
        """The workspace in `path`. Nothing is written until `create`."""
        store = cls(Path(path).expanduser().resolve())
        if store.root.exists() and not store.root.is_dir():
            raise CatalogError(f"{store.root} is a file. Give a folder as the workspace.")
        if store.exists:
            if (written := store.format) is None and not damaged_too:
                raise damaged(store.folder / "format.json")
            if written and written["format"] > FORMAT:
                raise CatalogError(
                    f"{store.root} has workspace format {written['format']}, and this sealpop "
                    f"reads up to format {FORMAT}. Upgrade to a newer sealpop."
                )
        elif must_exist and (store.root / "catalog.duckdb").exists():
            raise DamagedStore(f"The folder {store.folder} is missing. Restore it from a backup.")
        elif must_exist:
            raise CatalogError(
                f"The catalogue in {store.root} is empty. Add counts with `sealpop ingest FILE`, "
                "try `sealpop demo`, or name another workspace with -w."
            )
        return store

    @cached_property
    def folder(self) -> Path:
        return self.root / "store"

    @property
    def exists(self) -> bool:
        if (self.folder / "format.json").exists():
            return True
        return any(self.names(kind) for kind in KINDS)

    @property
    def format(self) -> dict[str, int] | None:
        """What `format.json` says, unless it is damaged."""
        with suppress(OSError, ValueError, TypeError, KeyError):
            written = json.loads((self.folder / "format.json").read_bytes())
            number = written["format"]
            whole = written in ({"format": number}, {"format": number, "inventory": number})
            if type(number) is int and number > 0 and whole:
                return dict(written)
        return None

    @property
    def derived(self) -> Path:
        return self.scratch or self.folder / "derived" / "now"

    def create(self) -> None:
        if not self.exists:
            for kind in KINDS:
                (self.folder / kind).mkdir(parents=True, exist_ok=True)
            self.upgrade()

    def upgrade(self) -> None:
        """Before writing what an older release would misread. Old files need no change."""
        if self.format != CURRENT:
            self.take_stock()
            with self.replacing(self.folder / "format.json") as aside:
                aside.write_text(json.dumps(CURRENT))

    def take_stock(self) -> None:
        """Give a receipt to each folder that an older release wrote, or says that it wrote."""
        listed = {kind: inventory.receipts(self.folder, kind) for kind in KINDS}
        if all(set(self.names(kind)) <= listed[kind].keys() for kind in KINDS):
            return
        written = {kind: {n: self.manifest(kind, n) for n in self.names(kind)} for kind in KINDS}
        parsed = {
            kind: {name: inventory.parsed(content) or {} for name, content in own.items()}
            for kind, own in written.items()
        }
        implied = inventory.implied(parsed)
        for kind in KINDS:
            for name in (written[kind].keys() | implied.get(kind, set())) - listed[kind].keys():
                content = written[kind].get(name) or inventory.as_bytes(inventory.UNKNOWN)
                with self.replacing(inventory.path_of(self.folder, kind, name, content)) as path:
                    path.write_bytes(content)

    def names(self, kind: str, pattern: str = "*") -> list[str]:
        """Of committed folders, in order, whether or not they are still there."""
        folders = set(
            filter(inventory.NAMES[kind].fullmatch, inventory.listing(self.folder / kind))
        )
        receipts = inventory.receipts(self.folder, kind)
        names = {name for name, own in receipts.items() if not all(r.pending for r in own)}
        if unlisted := folders - receipts.keys():  # a copy of another folder is no new one
            digests = {receipt.digest for own in receipts.values() for receipt in own}
            folders -= {
                n for n in unlisted if inventory.digest_of(self._written(kind, n)) in digests
            }
        names |= folders
        if kind == "ingests" and names:  # they are numbered without a gap
            names |= {f"{number:06}" for number in range(1, int(max(names)))}
        if kind == "ingests" and self.before:
            names = {name for name in names if name < self.before}
        return sorted(names if pattern == "*" else fnmatch.filter(names, pattern))

    def entries(self, kind: str, pattern: str = "*") -> list[Entry]:
        return [self.entry(kind, name) for name in self.names(kind, pattern)]

    def entry(self, kind: str, name: str) -> Entry:
        folder = self.folder.joinpath(kind, name)
        manifest = inventory.parsed(self.manifest(kind, name))
        if manifest is None or manifest == inventory.UNKNOWN:
            raise damaged(folder / MANIFEST)
        return Entry(folder, manifest)

    def manifest(self, kind: str, name: str) -> bytes | None:
        """As it was committed: from the folder, or else from its receipt."""
        written = self._written(kind, name)
        if os.path.exists(  # noqa: PTH110 (this runs for every folder, in every query)
            f"{self.folder}/{inventory.FOLDER}/{kind}/{name}.{inventory.digest_of(written)}.json"
        ):
            return written
        receipts = inventory.receipts(self.folder, kind).get(name, [])
        if not receipts or inventory.digest_of(written) in {own.digest for own in receipts}:
            return written if inventory.parsed(written) else None
        copies = (own.read() for own in sorted(receipts, key=lambda own: own.pending))
        return next(filter(None, copies), None)

    def _written(self, kind: str, name: str) -> bytes:
        return inventory.content(f"{self.folder}/{kind}/{name}/{MANIFEST}")

    @contextmanager
    def committing(self, kind: str, name: str, **facts: Any) -> Iterator[Path]:
        """A folder to fill. It becomes visible, whole, only if the block succeeds."""
        with self._aside() as folder:
            folder.mkdir()
            yield folder
            files = sorted(path for path in folder.rglob("*") if path.is_file())
            hashes = {path.relative_to(folder).as_posix(): sha256(path) for path in files}
            (folder / MANIFEST).write_bytes(
                manifest := inventory.as_bytes(facts | {"files": hashes})
            )
            for path in (*files, folder / MANIFEST, folder):
                _flush(path)
            target = self.folder / kind / name
            target.parent.mkdir(exist_ok=True)
            with self.receipting(kind, name, manifest):
                folder.rename(target)
                _flush(target.parent)

    @contextmanager
    def receipting(self, kind: str, name: str, manifest: bytes) -> Iterator[None]:
        """Around the one rename that makes a manifest stand. A kill on either side is harmless."""
        pending = inventory.path_of(self.folder, kind, name, manifest, pending=True)
        with self.replacing(pending) as path:
            path.write_bytes(manifest)
        _flush(pending.parent)
        yield
        with suppress(FileNotFoundError):  # a repair has finished it
            pending.replace(inventory.path_of(self.folder, kind, name, manifest))

    def set_aside(self, path: Path, folder: str) -> Path:
        """Move something out of use, to where it can still be found."""
        target = self.root / SET_ASIDE / folder / path.relative_to(self.root)
        while os.path.lexists(target):
            target = target.with_name(f"{target.name}+")
        target.parent.mkdir(parents=True, exist_ok=True)
        return path.rename(target)

    @contextmanager
    def replacing(self, target: Path, lasting: bool = True) -> Iterator[Path]:
        """A path to write, which then takes the place of `target` in one step.

        What can be made again need not be `lasting`, and is spared the wait for the disk.
        """
        with self._aside() as path:
            yield path
            if lasting:
                _flush(path)
            target.parent.mkdir(parents=True, exist_ok=True)
            path.replace(target)

    @contextmanager
    def lock(self, name: str) -> Iterator[None]:
        """Held by one process at a time. The system releases it if that process dies."""
        from filelock import FileLock, Timeout

        lock = FileLock((self.scratch or self.folder) / f"{name}.lock")
        try:
            lock.acquire(timeout=2)
        except Timeout:
            log.info("Waiting for another %s in this workspace to finish.", name)
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    def is_locked(self, name: str) -> bool:
        if not (self.folder / f"{name}.lock").exists():
            return False
        from filelock import FileLock, Timeout

        try:
            with FileLock(self.folder / f"{name}.lock", timeout=0):
                return False
        except OSError as error:  # any other means that the folder is read-only
            return isinstance(error, Timeout)

    @contextmanager
    def _aside(self) -> Iterator[Path]:
        staging = (self.scratch or self.folder) / "staging"
        staging.mkdir(parents=True, exist_ok=True)
        for old in staging.iterdir():
            stamp = old.name.partition("-")[0]
            if stamp.isdigit() and time.time() - int(stamp) > ABANDONED_AFTER:
                shutil.rmtree(old, ignore_errors=True)
        folder = staging / f"{int(time.time())}-{secrets.token_hex(6)}"
        folder.mkdir()
        try:
            yield folder / "new"
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def write_parquet(table: "pa.Table", path: Path, rest: "Iterable[pa.Table]" = ()) -> None:
    """A long table can come in parts, so that only one is in memory at a time."""
    import pyarrow.parquet as pq

    with path.open("wb") as file, pq.ParquetWriter(file, table.schema, compression="zstd") as out:
        for part in chain([table], rest):
            out.write_table(part)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def damaged(path: Path) -> DamagedStore:
    return DamagedStore(
        f"The stored file {path} is damaged or missing. Restore it from a backup, or run "
        "`sealpop repair`."
    )


def _flush(path: Path) -> None:
    if path.is_dir() and os.name == "nt":  # Windows cannot open a folder
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
