"""Reading GEMPACK's header array (HAR) files into labelled arrays.

A header is a record with its name; one with its type, description and shape; for type RE, its sets and
their elements; and then its values, with the first index varying fastest. Every count is checked against
the bytes that are really there before an array is allocated.
"""

import math
import struct
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from johansen.errors import InputError, located, warn
from johansen.files.digests import noted
from johansen.gempack.har.records import (
    LABEL_WIDTH,
    MOST_DIMENSIONS,
    Records,
    decode,
    dimension_names,
    starts_as_har,
)
from johansen.gempack.har.writing import write_har

__all__ = ["read_har", "write_har"]

MOST_SPARSE_CELLS = 250_000_000
"""Cells in all of a file's sparse arrays, zeros included: their size cannot be checked against the file's."""

_TYPES = ("1CFULL", "2IFULL", "2RFULL", "REFULL", "RESPSE", "RLFULL", "RLSPSE")
Shape = tuple[int, ...]


def read_har(path: str | Path) -> dict[str, xr.DataArray]:
    """Read a header array file.

    Args:
        path: the file.

    Returns:
        Every header, by name and in order, but for the history headers (XX..). Reals are widened exactly to float64
        and integers to int64; strings are a vector of str. Dimensions are named after their sets (`REG`, `REG_2` when
        one repeats; `dim_0` when there is none) and labelled with the elements. Attributes: `description`,
        `coefficient`, `type` (1C, 2I, 2R, RE or RL) and `sets`, the sets' true names; also `width` for strings and
        `sparse` for RE and RL.

    Example:
        >>> import xarray as xr
        >>> write_har("data.har", {"SALE": xr.DataArray([30.0, 70.0], {"COM": ["a", "b"]})})
        >>> read_har("data.har")["SALE"].sel(COM="b").item()
        70.0
    """
    with located(path):
        try:
            content = noted(path, Path(path).read_bytes())
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror or error}). Check the path.") from error
        if not starts_as_har(content[:12]):
            raise InputError(f"this is not a header array file: {_what_instead(content)}")
        records, headers, room = Records(content), {}, MOST_SPARSE_CELLS
        while not records.finished:
            raw = records.take()
            name = decode(raw[:4])
            records.require(len(raw) == 4 and name.isprintable() and name != "", "a header's name is missing")
            records.header = name
            records.require(name not in headers, "the header appears twice")
            array = _header(records, room)
            room -= array.size if array.attrs.get("sparse") else 0
            if not name.startswith("XX"):
                headers[name] = array
    for name, array in headers.items():
        if array.dtype.kind == "f" and not np.isfinite(array.values).all():
            warn(f'{path}: header "{name}" holds values that are infinite or not a number.')
    return headers


def _what_instead(content: bytes) -> str:
    if not content:
        return "it is empty."
    if content.startswith(b"version https://git-lfs"):
        return 'it is a Git LFS pointer. Run "git lfs pull" to get the data.'
    return f"it starts with {content[:12]!r}, not with a header's name at byte 0. Check the file's name."


def _header(records: Records, room: int) -> xr.DataArray:
    record = records.take()
    records.require(len(record) >= 84, "the header's type and shape are missing")
    code, (rank,) = decode(record[4:10]), struct.unpack_from("<i", record, 80)
    if code not in _TYPES:
        raise records.corrupt(f"the type {code!r} is not one of {', '.join(_TYPES)}")
    kind, sparse = code[:2], code.endswith("SPSE")
    ranks = range(MOST_DIMENSIONS + 1) if kind in ("RE", "RL") else (2,)
    records.require(rank in ranks and len(record) >= 84 + 4 * rank, f"the rank {rank:,} is impossible")
    shape = struct.unpack_from(f"<{rank}i", record, 84)
    possible = all(size >= 0 for size in shape) and math.prod(size or 1 for size in shape) < 2**48
    records.require(possible, f"the shape {shape} is impossible")
    description = decode(record[10:80]).strip()
    attrs: dict[str, Any] = {"description": description, "coefficient": "", "type": kind, "sets": ()}
    if kind == "1C":
        return xr.DataArray(_strings(records, *shape), attrs=attrs | {"width": shape[1]})
    if kind in ("2I", "2R"):
        blocks = records.series(6)
        records.require(all(numbers[:2] == shape for numbers, _ in blocks), "the shape is given two ways")
        blocks = [(numbers[2:], raw) for numbers, raw in blocks]
        return xr.DataArray(_assemble(records, shape, blocks, "<i4" if kind == "2I" else "<f4"), attrs=attrs)
    labels: list[np.ndarray | None] = []
    kept = shape[: max((axis + 1 for axis, size in enumerate(shape) if size != 1), default=0)]
    if kind == "RE":
        attrs["coefficient"], attrs["sets"], sizes, labels = _sets(records, shape)
        if sizes:
            records.require(math.prod(sizes) == math.prod(shape), "the sets do not match the shape")
            kept = sizes
    values = _sparse(records, shape, room) if sparse else _full(records, shape)
    dims = dimension_names(attrs["sets"] or [""] * len(kept))
    coords = {dim: elements for dim, elements in zip(dims, labels, strict=False) if elements is not None}
    return xr.DataArray(values.reshape(kept, order="F"), coords, dims, attrs=attrs | {"sparse": sparse})


def _split(raw: bytes | memoryview, count: int, width: int) -> list[str]:
    return [decode(raw[index * width : (index + 1) * width]) for index in range(count)]


def _strings(records: Records, count: int, width: int) -> np.ndarray:
    run = records.series(2)
    whole = all(total == count and here >= 0 and len(raw) == here * width for (total, here), raw in run)
    whole = whole and sum(here for (_, here), _ in run) == count and (width > 0 or count <= 10_000)
    records.require(whole, f"{count:,} strings of {width:,} characters are declared but not stored")
    return np.array(_split(b"".join(raw for _, raw in run), count, width), dtype=str)


def _sets(records: Records, shape: Shape) -> tuple[str, tuple[str, ...], Shape, list[np.ndarray | None]]:
    """The coefficient's name, and each dimension's set, size and elements.

    A set's status is k if its elements follow (once, however often the set is used), u if they are unknown,
    and e if the dimension is one element, named at the end of this record.
    """
    (_, _, count), raw = records.fields(3)
    records.require(0 <= count <= len(shape) and len(raw) >= 16 + 13 * count, "the list of sets is damaged")
    names = tuple(name.strip() for name in _split(raw[16:], count, LABEL_WIDTH))
    statuses = bytes(raw[16 + 12 * count : 16 + 13 * count]).decode("latin-1")
    records.require(set(statuses) <= set("kue"), f"the sets' statuses {statuses!r} are not k, u or e")
    singles = iter(_split(raw[20 + 17 * count :], statuses.count("e"), LABEL_WIDTH))
    sizes, known = list(shape), {}
    labels: list[np.ndarray | None] = []
    for axis, (name, status) in enumerate(zip(names, statuses, strict=True)):
        if status == "k":
            if name not in known:
                known[name] = np.char.strip(_strings(records, sizes[axis], LABEL_WIDTH))
            records.require(len(known[name]) == sizes[axis], f'the set "{name}" has two sizes')
            labels.append(known[name])
        elif status == "e":
            if sizes[axis] != 1:
                sizes.insert(axis, 1)
            labels.append(np.array([next(singles).strip()]))
        else:
            labels.append(None)
    return decode(raw[:LABEL_WIDTH]).strip(), names, tuple(sizes[:count]), labels


def _full(records: Records, shape: Shape) -> np.ndarray:
    """A record that repeats the shape, then pairs of records: a block's bounds, and its values."""
    (left,), first = records.fields(1)
    rank = len(shape)
    records.require(first == struct.pack(f"<{rank + 1}i", rank, *shape), "the shape is given two ways")
    # Some programs miscount the records left in that first one, so the blocks' own count is used.
    rest = records.series(0) if left > 1 or all(shape) else []
    bounds, values = [raw for _, raw in rest[::2]], [raw for _, raw in rest[1::2]]
    paired = len(bounds) == len(values) and all(len(raw) == 8 * rank for raw in bounds)
    records.require(paired, "a block's bounds are missing")
    blocks = [(struct.unpack(f"<{2 * rank}i", ends), raw) for ends, raw in zip(bounds, values, strict=True)]
    return _assemble(records, shape, blocks, "<f4")


def _assemble(records: Records, shape: Shape, blocks: list[tuple[Shape, memoryview]], dtype: str) -> np.ndarray:
    """The array tiled by blocks, each given by its first and last position along every dimension."""
    cells, stored = math.prod(shape), sum(len(raw) for _, raw in blocks)
    records.require(stored == 4 * cells, f"{cells:,} values are declared but {stored // 4:,} are stored")
    values = np.empty(shape, np.int64 if dtype == "<i4" else np.float64, order="F")
    filled = np.zeros(shape, bool, order="F")
    for ends, raw in blocks if cells else ():
        spans = list(zip(ends[::2], ends[1::2], shape, strict=True))
        sizes = [last - first + 1 for first, last, _ in spans]
        inside = all(1 <= first <= last <= size for first, last, size in spans)
        records.require(inside and len(raw) == 4 * math.prod(sizes), "a block does not fit the array")
        block = tuple(slice(first - 1, last) for first, last, _ in spans)
        with np.errstate(invalid="ignore"):
            values[block] = np.frombuffer(raw, dtype).reshape(sizes, order="F")
        filled[block] = True
    records.require(bool(filled.all()), "blocks of values overlap")
    return values


def _sparse(records: Records, shape: Shape, room: int) -> np.ndarray:
    """A record that counts the nonzeros, then records of their 1-based positions followed by their values."""
    (count, *widths), _ = records.fields(3)
    records.require(widths == [4, 4], f"numbers of {widths[0]} and {widths[1]} bytes are declared, not 4")
    run, cells = records.series(2), math.prod(shape)
    whole = all(total == count and len(raw) == 8 * here for (total, here), raw in run)
    whole = whole and sum(here for (_, here), _ in run) == count
    records.require(whole, f"{count:,} nonzero values are declared but not stored")
    if cells > room:
        raise records.corrupt(
            f"a sparse array of {cells:,} cells passes the limit of {MOST_SPARSE_CELLS:,} for one file "
            "(if that size is right, split the file)"
        )
    pairs = np.concatenate([np.frombuffer(raw, "<i4").reshape(2, -1) for _, raw in run], axis=1)
    positions = pairs[0].astype(np.int64) - 1
    records.require(bool(((positions >= 0) & (positions < cells)).all()), "a position is outside the array")
    distinct = (np.diff(positions) > 0).all() or np.diff(np.sort(positions)).all()
    records.require(bool(distinct), "a position appears twice")
    values = np.zeros(cells)
    with np.errstate(invalid="ignore"):
        values[positions] = pairs[1].view("<f4")
    return values
