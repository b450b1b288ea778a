"""Long tables, as databases give them: a line for each figure, or for each series with a column a year."""

import re
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from johansen.errors import InputError
from johansen.files.grid import Cell, Grid, address
from johansen.files.panels.kinds import EMPTY, NUMBER, TEXT, is_year
from johansen.files.panels.panel import Heading, Panel, Part, read_figures
from johansen.linalg.positions import distinct

_MOST_COLUMNS = 80
_FEWEST_LINES = 8
_VALUE = re.compile(r"(obs[_ ]?)?val(ue|ues|or|eur|ore)?|wert|amount|monto|montant|flow|data", re.I)
_REMARK = re.compile(r".*(flag|status|symbol|note|comment|decimals|vector|coordinate|terminated|update).*", re.I)
_FLAGGED = re.compile(r"(:|-?[\d.]+) +[a-z@]{1,3}")


@dataclass(frozen=True, eq=False)
class _Field:
    """A column of labels: each line's label is `labels[codes[line]]`."""

    name: str
    column: int
    labels: list[str]
    codes: np.ndarray

    def follows(self, other: "_Field") -> bool:
        """Whether the other's label on a line decides this one's."""
        return len(distinct(other.codes * len(self.labels) + self.codes)) == len(other.labels)


@dataclass(frozen=True, eq=False)
class Slice:
    """The figures of a long table that share all labels but a row's and a column's. It is pivoted when asked."""

    table: "_LongTable"
    tags: dict[str, str]
    lines: np.ndarray
    column: int

    def panel(self, decimal: str | None) -> Panel:
        table, grid = self.table, self.table.grid
        rows = table.rows[self.lines]
        figures = read_figures(grid, rows.tolist(), [self.column], decimal)
        (down, row_of), (across, column_of) = (self._headings(axis) for axis in (table.down, table.across))
        places = row_of * len(across) + column_of
        doubt = figures.doubt or self._repeated(places, rows)
        shape = (len(down), len(across))
        values, flaws, origins = np.full(shape, np.nan), np.zeros(shape, np.int8), np.zeros((*shape, 3), np.int32)
        values[row_of, column_of], flaws[row_of, column_of] = figures.values[:, 0], figures.flaws[:, 0]
        origins[row_of, column_of, 1], origins[..., 2] = rows, self.column
        span = f"rows {rows.min() + 1} to {rows.max() + 1}"
        part = Part(grid, span, self.tags, figures.decimal, doubt)
        return Panel((part,), down, across, values, flaws, origins, (*table.titles, *self.tags.values()), False)

    def _headings(self, fields: list[_Field]) -> tuple[tuple[Heading, ...], np.ndarray]:
        _, firsts, places = np.unique(fields[0].codes[self.lines], return_index=True, return_inverse=True)
        headings = []
        for line in self.lines[firsts].tolist():
            labels = tuple(field.labels[field.codes[line]] for field in fields)
            cell = (int(self.table.rows[line]), fields[0].column)
            headings.append(Heading(self.table.grid, cell, labels, " ".join(labels)))
        return tuple(headings), places

    def _repeated(self, places: np.ndarray, rows: np.ndarray) -> InputError | None:
        order = np.argsort(places, kind="stable")
        for at in np.flatnonzero(np.diff(places[order]) == 0)[:1]:
            earlier = address(rows[order[at]], self.column)
            message = f"has the same labels as cell {earlier}. Add them up, or delete one."
            return self.table.grid.error(rows[order[at + 1]], self.column, message)
        return None


@dataclass(frozen=True, eq=False)
class _LongTable:
    grid: Grid
    rows: np.ndarray
    down: list[_Field]
    across: list[_Field]
    titles: list[str]


def unpacked(grid: Grid) -> Grid:
    """A grid whose figures have lost the flags that follow them, if its first cell lists dimensions: a,b,c\\time."""
    if not grid.cells.size or not re.fullmatch(r"(\w+,)+\w+\\\w+", grid.text(0, 0)):
        return grid

    def unflagged(cell: Cell) -> Cell:
        return flagged[1] if isinstance(cell, str) and (flagged := _FLAGGED.fullmatch(cell)) else cell

    return Grid(grid.place, np.frompyfunc(unflagged, 1, 1)(grid.cells), comma_separated=True)


def long_slices(grid: Grid, kinds: np.ndarray) -> list[Slice]:
    """The tables in a long table, or none if the sheet is not one."""
    counts = (kinds != EMPTY).sum(axis=1)
    full = np.flatnonzero(counts >= max(2, 0.6 * counts[:200].max(initial=0)))
    if grid.cells.shape[1] > _MOST_COLUMNS or len(full) <= _FEWEST_LINES:
        return []
    header = int(full[0])
    names = [grid.text(header, column) for column in range(grid.cells.shape[1])]
    rows = np.flatnonzero(counts > 1)
    rows = rows[rows > header]
    figures = _figure_columns(names, kinds[rows])
    if not figures:
        return []
    fields = [
        field
        for column, name in enumerate(names)
        if column not in figures and not _REMARK.fullmatch(name) and (kinds[rows, column] != EMPTY).mean() > 0.9
        for field in _fields(grid, rows, column, name)
    ]
    axes = _axes(fields, len(rows))
    if axes is None:
        return []
    # Other columns name the same things again, or tell one table from another, or say something of them all.
    down, across = ([axis, *(f for f in fields if _renames(f, axis))] for axis in axes)
    others = [field for field in fields if field not in (*down, *across)]
    varied = [f for f in others if len(f.labels) > 1 and not f.follows(axes[0]) and not f.follows(axes[1])]
    tags = [f for at, f in enumerate(varied) if 2 * len(f.labels) < len(rows) and not any(map(f.follows, varied[:at]))]
    tags += [field for field in others if len(field.labels) == 1 and is_year(field.labels[0])][:1]
    titles = [cell for cell in grid.cells[:header].flat if isinstance(cell, str) and cell]
    titles.append(" ".join(field.labels[0] for field in others if len(field.labels) == 1))
    table = _LongTable(grid, rows, down, across, titles)
    return _slices(table, tags, {column: names[column] for column in figures}, kinds[rows] == NUMBER)


def _figure_columns(names: list[str], kinds: np.ndarray) -> list[int]:
    """The columns headed by years, or the one column of values."""
    numeric = np.flatnonzero((kinds == NUMBER).sum(axis=0) >= (kinds == TEXT).sum(axis=0)).tolist()
    years = [column for column in numeric if is_year(names[column])]
    named = [column for column in numeric if _VALUE.fullmatch(names[column])]
    numeric = [column for column in numeric if (kinds[:, column] == NUMBER).any()]
    return years or named[-1:] or (numeric[-1:] if len(numeric) <= 3 else [])


def _fields(grid: Grid, rows: np.ndarray, column: int, name: str) -> list[_Field]:
    texts = [grid.text(row, column) for row in rows.tolist()]
    if "\\" not in name or "," not in name:
        return [_field(name, column, texts)]
    names = name.partition("\\")[0].split(",")
    split = [(text.split(",") + [""] * len(names))[: len(names)] for text in texts]
    return [_field(each, column, list(labels)) for each, labels in zip(names, zip(*split, strict=True), strict=True)]


def _field(name: str, column: int, texts: list[str]) -> _Field:
    places: dict[str, int] = {}
    codes = np.array([places.setdefault(text, len(places)) for text in texts])
    return _Field(name, column, list(places), codes)


def _axes(fields: list[_Field], lines: int) -> tuple[_Field, _Field] | None:
    """The two fields that cross: those that share the most labels, and then those that have the most."""
    many = [f for f in fields if 2 < len(f.labels) <= lines / 2 and not all(map(is_year, f.labels))]
    pairs = [(a, b) for a, b in combinations(many, 2) if not a.follows(b) and not b.follows(a)]

    def fit(pair: tuple[_Field, _Field]) -> tuple[bool, int, float]:
        first, second = ({label.rpartition("_")[2] for label in field.labels} for field in pair)
        length = sum(len(label) for field in pair for label in field.labels)
        return len(first & second) > 1, len(pair[0].labels) * len(pair[1].labels), -length

    return max(pairs, key=fit, default=None)


def _renames(field: _Field, axis: _Field) -> bool:
    return field is not axis and 2 * len(field.labels) > len(axis.labels) and field.follows(axis)


def _slices(table: _LongTable, tags: list[_Field], figures: dict[int, str], is_number: np.ndarray) -> list[Slice]:
    keys = np.zeros(len(table.rows), np.int64)
    for field in tags:
        keys = np.unique(keys * len(field.labels) + field.codes, return_inverse=True)[1]
    order = np.argsort(keys, kind="stable")
    slices = []
    for lines in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        labels = {
            "year" if all(map(is_year, field.labels)) else field.name: field.labels[field.codes[lines[0]]]
            for field in tags
        }
        for column, name in figures.items():
            if is_number[lines, column].sum() > 3:
                slices.append(Slice(table, labels | ({"year": name} if is_year(name) else {}), lines, column))
    return slices
