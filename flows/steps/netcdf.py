"""Writes a posterior as netCDF-4.

xarray's own writer takes 10 ms for each variable, and a fit has hundreds. This one lays out the
same HDF5 file directly.
"""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr


def write_tree(tree: xr.DataTree, path: Path) -> None:
    """A dimension that has no coordinate gets one that counts from 0."""
    with h5py.File(path, "w", track_order=True) as file:
        file.attrs.update(tree.attrs)
        for name, node in tree.children.items():
            _write_group(node.to_dataset(), file.create_group(name, track_order=True))


def _write_group(data: xr.Dataset, group: h5py.Group) -> None:
    group.attrs.update(data.attrs)
    scales = {dim: _written(data[dim].variable, str(dim), group) for dim in data.sizes}
    for dim, scale in scales.items():
        scale.make_scale(dim)
    for name, variable in data.variables.items():
        if name not in scales:
            own = _written(variable, str(name), group)
            for k, dim in enumerate(variable.dims):
                own.dims[k].attach_scale(scales[dim])
    if others := [str(name) for name in data.coords if name not in scales]:
        group.attrs["coordinates"] = " ".join(others)


def _written(variable: xr.Variable, name: str, group: h5py.Group) -> h5py.Dataset:
    values, attributes = variable.to_numpy(), dict(variable.attrs)
    options: dict[str, Any] = {}
    if values.dtype.kind in "OU":
        values, options = values.astype(object), {"dtype": h5py.string_dtype()}
    elif values.dtype == bool:  # netCDF has none; this is how xarray marks them
        values, attributes = values.astype(np.int8), attributes | {"dtype": "bool"}
    if variable.encoding.get("zlib"):
        level = variable.encoding["complevel"]
        options |= {"compression": "gzip", "compression_opts": level, "shuffle": True}
    own = group.create_dataset(name, data=values, **options)
    own.attrs.update(attributes)
    return own
