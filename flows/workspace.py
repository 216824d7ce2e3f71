"""Finding the workspace."""

import os
from pathlib import Path

from catalog import views
from catalog.errors import CatalogError
from catalog.store import Store
from sealpop.errors import InputError

Where = str | Path | None
BAD_INPUT = (CatalogError, InputError)  # what exit status 2 stands for


def open_store(workspace: Where, must_exist: bool = True) -> Store:
    """`workspace`, else SEALPOP_WORKSPACE, else ./workspace."""
    store = Store.at(workspace or os.environ.get("SEALPOP_WORKSPACE") or "workspace", must_exist)
    if store.exists:
        views.refresh(store)
    return store
