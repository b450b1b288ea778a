"""The entries of [shocks], [parameters] and [[joint]]: what each moves, and its value in each year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import xarray as xr

from johansen.errors import InputError, listing, located, warn
from johansen.linalg.positions import without
from johansen.model.calibration import find_free
from johansen.model.catalogue import Catalogue, split_label
from johansen.model.language import Model, calibration_of
from johansen.study.inputs import files, targets
from johansen.study.spec.shocks import (
    ByElement,
    ByYear,
    Drawn,
    ElementFile,
    Form,
    HistoryFile,
    Keyed,
    Reading,
    Trending,
    Value,
)
from johansen.study.spec.study import Study, misplaced
from johansen.study.spec.targets import Target
from johansen.uncertainty.inputs.stated import Distribution, History, value_of
from johansen.uncertainty.logarithms import from_logs

MOST_INPUTS = 20_000

Kind = Literal["shock", "parameter", "policy"]
KINDS: tuple[Kind, ...] = ("shock", "parameter", "policy")


@dataclass(frozen=True, eq=False)
class Entry:
    """One common value or draw for some elements of a variable or parameter."""

    name: str
    key: str  # as the study wrote it; several entries come from one key with `independent` or `file`
    kind: Kind
    positions: np.ndarray
    values: tuple[float | Distribution | None, ...]  # one for each year, or one; None for an entry of a joint table
    persistence: float = 0.0
    is_target: bool = False  # whether it was stated as a level or a tax rate
    trending: Trending | None = None

    @property
    def constant(self) -> float | None:
        """Its value, if that is certain and the same in every year."""
        return self.values[0] if len(self.values) == 1 and isinstance(self.values[0], float) else None


class Reader:
    """Turns a study's forms into entries, and remembers the files that they name."""

    def __init__(self, study: Study, model: Model, start: np.ndarray | None = None) -> None:
        """`start` holds all variables' levels before the first year, if they are not the base levels."""
        self.start = start
        self.study, self.model, self.years = study, model, study.years
        self.system = calibration_of(model).system
        self.earlier: list[Entry] = []  # a target allows for the parameters, and in a policy for the baseline's shocks
        self.files: list[Path] = []
        self.notes: list[str] = []

    def catalogue(self, kind: Kind) -> Catalogue:
        return self.system.parameters if kind == "parameter" else self.system.variables

    def find(self, kind: Kind, key: str) -> np.ndarray:
        if kind == "parameter":
            return find_free(self.system, key)
        name = split_label(key)[0]
        if name not in self.system.variables and name in self.system.parameters:
            raise InputError(f"{name} is a parameter, not a variable. Put it under [parameters].")
        return self.system.variables.find(key)

    def table(self, name: str, reading: Reading, blank: float | None = None, history: bool = False) -> xr.DataArray:
        self.files.append(path := self.study.file(name))
        return files.read(path, reading, blank, history)

    def entries(self, kind: Kind, table: Mapping[str, Form]) -> list[Entry]:
        found: list[Entry] = []
        for key, form in table.items():
            with located(f'{kind} "{key}"'):
                try:
                    positions = self.find(kind, key)
                except InputError as error:
                    raise InputError(f"{error}{misplaced(key)}") from None
                found.extend(self._entries(kind, key, positions, form))
        self.earlier += found
        return found

    def _entries(self, kind: Kind, key: str, positions: np.ndarray, form: Form) -> list[Entry]:
        match form:
            case ByYear():
                return [self._by_year(kind, key, positions, form)]
            case ByElement():
                return self._by_element(kind, key, positions, form)
            case ElementFile():
                return self._from_file(kind, key, positions, form)
            case Keyed():
                return self._keyed(kind, key, positions, form)
            case Drawn():
                return self._drawn(kind, key, positions, form)
            case Trending():
                return [self._trending(kind, key, positions, form)]
        return [Entry(key, key, kind, positions, (form,))]

    def _trending(self, kind: Kind, key: str, positions: np.ndarray, form: Trending) -> Entry:
        if kind != "shock" or not self.years:
            raise InputError("a `trend` is for an entry of [shocks], in a study with `years`. Give a `mean` instead.")
        if len(form.trend) not in (1, len(self.years)):
            raise InputError(f"it has {len(form.trend)} trends, and there are {len(self.years)} years. Give one each.")
        sd = form.variance**0.5
        values = tuple(value_of({"distribution": "normal", "mean": m, "sd": sd}) if sd else m for m in form.trend)
        return Entry(key, key, kind, positions, values, trending=form)

    def _by_year(self, kind: Kind, key: str, positions: np.ndarray, form: ByYear) -> Entry:
        if kind == "parameter" or not self.years:
            raise InputError(
                "a list gives a shock year by year, and needs `years`. For possible values, write "
                "{ values = [...], probabilities = [...] }."
            )
        if len(form.values) != len(self.years):
            raise InputError(
                f"it lists {len(form.values)} values, and there are {len(self.years)} years. Give one each."
            )
        return Entry(key, key, kind, positions, tuple(self._read(kind, key, positions, value) for value in form.values))

    def _by_element(self, kind: Kind, key: str, positions: np.ndarray, form: ByElement) -> list[Entry]:
        table = {f"{key}[{element}]": each for element, each in form.elements.items()}
        if table.keys().isdisjoint(self.catalogue(kind).labels(positions)):
            raise InputError(
                f"{key} has no element {listing(form.elements)}. Name its elements, or give a distribution its "
                "`mean`, or its name under `distribution`."
            )
        each = (self._entries(kind, label, self.find(kind, label), own) for label, own in table.items())
        return [entry for entries in each for entry in entries]

    def _keyed(self, kind: Kind, key: str, positions: np.ndarray, form: Keyed) -> list[Entry]:
        """Keys that name elements are elements, even if they could be years."""
        elements = {f"{key}[{each}]" for each in form.stated} & set(self.catalogue(kind).labels(positions))
        if "[" not in key and (elements or kind == "parameter"):
            if years := [year for year in self.years if f"{key}[{year}]" in elements]:
                self.notes.append(f'{years[0]} is taken as an element of {key}. For the year, shock "{key}[*]".')
            return self._by_element(kind, key, positions, form.by_element())
        if kind == "parameter":
            raise InputError("a parameter has one value for all years. Give that value, or its distribution.")
        if (target := form.target()) is not None:
            return self._reaching(kind, key, positions, target)
        named = form.by_year()
        targets.year_numbers(list(named), self.years)
        return [self._by_year(kind, key, positions, ByYear(tuple(named.get(year, 0.0) for year in self.years)))]

    def _reaching(self, kind: Kind, key: str, positions: np.ndarray, target: Target) -> list[Entry]:
        """One entry if all elements need the same shocks, and else one for each."""
        if not len(positions):
            raise InputError("it has no elements to shock.")
        parameters = [entry for entry in self.earlier if entry.kind == "parameter"]
        certain = {entry.name: entry.constant for entry in parameters if entry.constant is not None}
        uncertain = positions_of([entry for entry in parameters if entry.constant is None])
        base = targets.base_levels(calibration_of(self.model.recalibrated(certain)), uncertain, positions)
        base = base if self.start is None else self.start[positions]
        variable = self.system.variables.owner(positions[0])
        path, note = targets.reach(target, key, variable, base, self._baseline(kind, positions), self.years)
        self.notes += [note] if note else []
        if (path == path[:, :1]).all():
            return [Entry(key, key, kind, positions, tuple(path[:, 0].tolist()), is_target=True)]
        labels = self.system.variables.labels(positions)
        return [
            Entry(labels[k], key, kind, positions[k : k + 1], tuple(path[:, k].tolist()), is_target=True)
            for k in range(len(positions))
        ]

    def _baseline(self, kind: Kind, positions: np.ndarray) -> np.ndarray:
        """The shocks that a policy's are added to, years by elements."""
        shocks = np.zeros((max(len(self.years), 1), len(positions)))
        for entry in self.earlier if kind == "policy" else ():
            if entry.kind == "shock" and (shared := np.isin(positions, entry.positions)).any():
                if not all(isinstance(value, float) for value in entry.values):
                    raise InputError(f'its baseline, "{entry.key}", is uncertain. State the policy as a change.')
                logs = entry.trending is not None and self.is_percentage("shock", entry.positions)
                shocks[:, shared] = from_logs(np.array(entry.values), logs)[:, None]
        return shocks

    def _drawn(self, kind: Kind, key: str, positions: np.ndarray, form: Drawn) -> list[Entry]:
        persistence = form.persistence or 0.0
        if form.persistence is not None and (kind == "parameter" or not self.years or abs(persistence) > 1):
            raise InputError(
                f"persistence is for a shock in a study with `years`, from -1 to 1; it is {persistence:g}."
            )
        values = (self._read(kind, key, positions, form.value),)
        if not form.independent:
            return [Entry(key, key, kind, positions, values, persistence)]
        if len(positions) > MOST_INPUTS:
            raise InputError(f"it has {len(positions):,} elements, and a study has at most {MOST_INPUTS:,} inputs.")
        labels = self.catalogue(kind).labels(positions)
        return [Entry(label, key, kind, positions[k : k + 1], values, persistence) for k, label in enumerate(labels)]

    def _read(self, kind: Kind, key: str, positions: np.ndarray, value: Value) -> float | Distribution:
        if not isinstance(value, HistoryFile):
            return value
        table = self.table(value.history, value, history=True)
        return History.parse({"history": self.numbers(kind, key, positions, self._column(table, key, value.column))})

    def _column(self, table: xr.DataArray, key: str, wanted: str | None) -> xr.DataArray:
        column = files.column_for(table, key, wanted, self.files[-1])
        heading = split_label(column["column"].item())[0]
        if wanted is None and heading != split_label(key)[0] and heading in self.system.variables:
            warn(f'{self.files[-1]}: its only column, "{heading}", was used for {key}. If so meant, name the `column`.')
        return column

    def is_percentage(self, kind: Kind, positions: np.ndarray) -> bool:
        return kind != "parameter" and self.system.variables.owner(positions[0]).percent

    def numbers(self, kind: Kind, key: str, positions: np.ndarray, column: xr.DataArray) -> np.ndarray:
        """A column of the last file that was read, in the units of an entry."""
        name = split_label(key)[0]
        return files.as_shocks(column, self.is_percentage(kind, positions), name, self.files[-1], self.notes)

    def _from_file(self, kind: Kind, key: str, positions: np.ndarray, form: ElementFile) -> list[Entry]:
        """Certain values from a file whose rows are labelled by element, or whose rows or columns are years."""
        table, path = self.table(form.file, form, np.nan), self.files[-1]
        labels = self.catalogue(kind).labels(positions)
        elements = [split_label(label)[1] or label for label in labels]
        # A column headed by a year may be just one year's values by element.
        one_year = form.column in table["column"].values or (table.shape[1] == 1 and len(self.years) != 1)
        if kind == "parameter" or not files.has_years(table[:, :0] if one_year else table, elements):
            values = self.numbers(kind, key, positions, self._column(table, key, form.column))
            rows = table["row"].values.tolist()
            paths: list[tuple[float, ...]] = [(value,) for value in _complete(values, table["row"].values, path)]
        else:
            table = files.in_years(files.by_year(table), self.years, path)
            if form.column is not None or not files.names_elements(table, key, elements):
                values = self.numbers(kind, key, positions, self._column(table, key, form.column))
                return [Entry(key, key, kind, positions, tuple(_complete(values, table["row"].values, path)))]
            rows = [heading for heading in table["column"].values if not self._is_another(heading, key)]
            columns = (self.numbers(kind, key, positions, table.sel(column=heading)) for heading in rows)
            paths = [tuple(_complete(values, table["row"].values, path)) for values in columns]
        places = files.element_places(rows, split_label(labels[0])[0], elements, path)
        if len(left := without(np.arange(len(labels)), places)):
            self.notes.append(f"{path.name} has no row for {listing(labels[left])}, left as in the model.")
        return [Entry(labels[k], key, kind, positions[k : k + 1], x) for k, x in zip(places, paths, strict=True)]

    def _is_another(self, heading: str, key: str) -> bool:
        """Whether a file's column is for some other variable, as one file may hold all a study's paths."""
        name = split_label(heading)[0]
        return name != split_label(key)[0] and name in self.system.variables

    def joint_entries(self, keys: Sequence[str]) -> list[Entry]:
        found = []
        for key in keys:
            name = split_label(key)[0]
            kind: Kind = (
                "parameter" if name in self.system.parameters and name not in self.system.variables else "shock"
            )
            with located(f'"{key}"'):
                found.append(Entry(key, key, kind, self.find(kind, key), (None,)))
        self.earlier += found
        return found

    def refuse_overlaps(self, entries: Sequence[Entry]) -> None:
        for kind in KINDS:
            own = [entry for entry in entries if entry.kind == kind]
            positions, counts = np.unique(positions_of(own), return_counts=True)
            if len(twice := positions[counts > 1]):
                keys = [f'"{entry.key}"' for entry in own if twice[0] in entry.positions]
                raise InputError(
                    f"{self.catalogue(kind).label(twice[0])} is set more than once, by {' and '.join(keys)}. Keep one; "
                    "a variable in a [[joint]] table needs no other entry."
                )


def positions_of(entries: Sequence[Entry]) -> np.ndarray:
    return np.concatenate([np.zeros(0, np.intp), *(entry.positions for entry in entries)])


def _complete(values: np.ndarray, labels: np.ndarray, path: Path) -> list[float]:
    if np.isnan(values).any():
        raise InputError(
            f"{path} has no number for {listing(labels[np.isnan(values)])}. Type one in, 0 if that is meant."
        )
    return values.tolist()
