"""The files of an ensemble's store: making an empty one, and finding those that are lost or damaged.

Zarr reads a missing chunk as blanks. So every chunk is written, even a blank one, and each carries a checksum.
"""

from __future__ import annotations

import json
import math
import os
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr
from numcodecs import Zstd
from zarr.codecs import ZstdCodec

from stockflow.errors import StockflowError
from stockflow.files import folded_name, portable_name, require_writable, write_text

VERSION = 1
BY_MEMBER = {
    "stop time": (float, np.nan),
    "stop reason": (str, ""),
    "failed": (bool, False),
    "finished": (bool, False),
}
_RECORD = "stockflow"  # the attribute that describes the job, as JSON text so that it survives a copy to netCDF
_METADATA = "zarr.json"


def read_record(path: Path) -> dict[str, Any] | None:
    """The description of the job that a store holds, or None if there is nothing at `path`."""
    try:
        if not path.exists() or (path.is_dir() and not any(path.iterdir())):
            return None
        record = dict(json.loads(_metadata(path)["attributes"][_RECORD]))
    except (OSError, ValueError, KeyError, TypeError):
        cause = f"is not the store of an ensemble, or its {_METADATA} is lost or damaged"
        raise StockflowError(f"{path} exists, and {cause}. Use a new path") from None
    if record.get("version") != VERSION:
        raise StockflowError(f"{path} is in version {record.get('version')} of the format, and this is {VERSION}")
    return record


def require_writable_store(path: Path) -> None:
    require_writable(path / _METADATA)


def write_record(path: Path, record: dict[str, Any]) -> None:
    metadata = _metadata(path)
    metadata["attributes"][_RECORD] = json.dumps(record)
    write_text(path / _METADATA, json.dumps(metadata, indent=2))


def with_file_names(outline: xr.Dataset) -> xr.Dataset:
    """Each array is a folder, so its name must be safe as one on any system."""
    taken, names = {*BY_MEMBER, _METADATA}, {}
    for name in [*outline.dims, *(name for name in outline.variables if name not in outline.dims)]:
        safe = portable_name(str(name))
        while folded_name(safe) in taken:
            safe += "~"
        taken.add(folded_name(safe))
        names[name] = safe
    return outline.rename({name: safe for name, safe in names.items() if safe != name})


def create(path: Path, outline: xr.Dataset, record: dict[str, Any]) -> None:
    """The empty store appears whole, or not at all."""
    scratch = path.with_name(f".stockflow-{os.urandom(6).hex()}.zarr")
    try:
        group: Any = zarr.create_group(scratch, attributes=outline.attrs | {_RECORD: json.dumps(record)})
        _add_arrays(group, outline, record["chunk size"])
        zarr.consolidate_metadata(scratch)
        if path.is_dir():
            path.rmdir()  # it is empty
        scratch.rename(path)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def open_arrays(path: Path) -> dict[str, Any]:
    group: Any = zarr.open_group(path, mode="r+")
    return {name: _writing_blanks(array) for name, array in group.arrays()}


def chunk_file(path: Path, array: Any, number: int) -> Path:
    """Arrays are cut along their first axis alone."""
    return path.joinpath(array.path, "c", str(number), *"0" * (array.ndim - 1))


def is_intact(file: Path, array: Any) -> bool:
    try:
        size = len(Zstd().decode(file.read_bytes()))
    except (FileNotFoundError, NotADirectoryError, RuntimeError, ValueError, OverflowError, MemoryError, SystemError):
        return False
    return size > 0 if array.dtype.kind in "OTU" else bool(size == array.dtype.itemsize * math.prod(array.chunks))


def restore_outline(path: Path, arrays: dict[str, Any], outline: xr.Dataset) -> None:
    """Write again any coordinate, or description of an array, that is lost. Members are read without them."""
    for name, described in (_metadata(path).get("consolidated_metadata") or {}).get("metadata", {}).items():
        try:
            _metadata(path / name)
        except (FileNotFoundError, ValueError):
            if name == portable_name(name):
                (path / name).mkdir(exist_ok=True)
                write_text(path / name / _METADATA, json.dumps(described, indent=2))
    for name in outline.coords.keys() & arrays.keys():
        array = arrays[str(name)]
        files = [chunk_file(path, array, number) for number in range(array.nchunks)]
        if not all(is_intact(file, array) for file in files):
            for file in files:
                file.unlink(missing_ok=True)
            array[:] = _coordinate(outline[name].variable)[0]


def _metadata(folder: Path) -> Any:
    return json.loads((folder / _METADATA).read_bytes())


def _writing_blanks(array: Any) -> Any:
    return zarr.Array(zarr.AsyncArray(array.metadata, array.store_path, {"write_empty_chunks": True}))


def _coordinate(axis: xr.Variable) -> tuple[Any, dict[Any, Any]]:
    """Its values and attributes as xarray would store them."""
    if axis.dtype.kind in "mM":
        axis = xr.conventions.encode_cf_variable(axis.to_base_variable())
    return axis.to_numpy() if axis.dtype.kind in "iuf" else axis.to_numpy().astype(object), axis.attrs


def _add_arrays(group: Any, outline: xr.Dataset, size: int) -> None:
    def add(name: Any, dims: Any, shape: Any, kind: Any, fill: Any, attributes: Any) -> Any:
        chunks = [size if dim == "member" else max(1, length) for dim, length in zip(dims, shape, strict=True)]
        if name in outline.coords and dims[0] == "member":
            chunks[0] = min(shape[0], 1 << 20)  # written at once
        return group.create_array(
            name,
            shape=shape,
            chunks=chunks,
            dtype=kind,
            fill_value=fill,
            dimension_names=dims,
            attributes=attributes,
            compressors=ZstdCodec(checksum=True),
            config={"write_empty_chunks": True},
        )

    for name, variable in outline.data_vars.items():
        add(name, variable.dims, variable.shape, float, np.nan, variable.attrs)
    for name, (kind, fill) in BY_MEMBER.items():
        add(name, ["member"], [outline.sizes["member"]], kind, fill, {})
    for name, axis in outline.coords.items():
        values, attributes = _coordinate(axis.variable)
        add(name, axis.dims, axis.shape, str if values.dtype == object else values.dtype, None, attributes)[:] = values
