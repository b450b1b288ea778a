"""Projection intervals, which hold for all results at once, and their own linearisation error."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from johansen.errors import InputError, located, warn
from johansen.model.catalogue import split_label
from johansen.study.hessians import rows_of
from johansen.study.responses import StudySolution
from johansen.study.spec.study import Unreadable
from johansen.study.stages.respond import Centre
from johansen.study.stages.setup import Setup
from johansen.uncertainty.regions.building import region
from johansen.uncertainty.regions.projection import MANY, project, project_linear, unsearched
from johansen.uncertainty.regions.search import LONE_COST
from johansen.uncertainty.regions.shapes import Region
from johansen.uncertainty.regions.sketch import Rough
from johansen.uncertainty.workers import Workers, announce

_ROUNDING = 1e-8  # of a natural unit
_MOST_PROJECTED = 2000  # results, counting each year's
_USUAL_SOLVES, _LONG_WAIT = 4, 200.0  # for one bound; and nominal seconds for all


class Projected(NamedTuple):
    nonlinear: xr.Dataset  # `lower` and `upper`, by confidence and variable
    linear: xr.Dataset
    figures: xr.Dataset  # where the bounds are attained, their statuses, and the linearisation error
    failures: xr.Dataset
    regions: dict[str, str]
    solves: int


def chosen_rows(setup: Setup, centre: Centre, rows: np.ndarray) -> np.ndarray:
    """Which of the rows `project` names. Each costs several solves, so a long search is announced."""
    results, names = setup.layout.results, setup.study.project
    wanted = set(results)
    if names is not None:
        with located("project"):
            wanted = {label for name in names for label in _reported_as(setup, name)}
    chosen = setup.layout.spread(np.array([label in wanted for label in results]))[rows]
    if not centre.inputs.groups:
        return chosen
    if chosen.sum() > _MOST_PROJECTED:
        raise InputError(
            f"--check projects at most {_MOST_PROJECTED:,} results, not {chosen.sum():,}. Name fewer in `report` or "
            "`project`."
        )
    draw = sum(branch.solution.seconds_a_draw for branch in centre.possible)
    few = centre.inputs.dimension <= MANY  # a larger region that is slow to search is left out anyway
    if names is None and few and 2 * chosen.sum() * _USUAL_SOLVES * LONE_COST * draw > _LONG_WAIT:
        announce(
            f"Projecting {chosen.sum():,} figures will take many minutes. The verdicts do not depend on it. To wait "
            f'less, name the results to project, as in project = ["{results[0]}"].'
        )
    return chosen


def _reported_as(setup: Setup, name: str) -> list[str]:
    """The reported results that a name stands for."""
    labels = [label for label in setup.layout.results if name in (label, split_label(label)[0])]
    if not labels:
        variables = setup.system.variables
        labels = [label for label in variables.labels(variables.find(name)) if label in setup.layout.results]
    if not labels:
        warn(f'"{name}" in `project` has no effect, because it is not reported. Add it to `report`.')
    return labels


def projected(
    setup: Setup,
    centre: Centre,
    exact: Sequence[StudySolution],
    rough: Sequence[Rough | None],
    rows: np.ndarray,
    chosen: np.ndarray,
    workers: Workers,
) -> Projected:
    """The `chosen` of the rows are searched for. Over several closures, a projection covers every possible one.

    Each closure has its `exact` solution at the centre, and may have a `rough` one whose draws are cheaper.
    """
    study, units = setup.study, exact[0].response.units[rows]
    if isinstance(study.region, Unreadable):
        raise InputError(study.region.fault)
    with located("region"):
        stated = study.region.renamed(setup.inputs.slots.input_names) if study.region else None
    expansions = [rows_of(each.expansion, rows) for each in centre.possible]
    regions: dict[str, str] = {}
    searches, linear, nonlinear = [], [], []
    for level in study.confidence:
        area = region(centre.inputs, level, stated)
        if not regions or area.varies_with_confidence:
            each = [_searched(setup, *pair, area, rows, chosen, workers) for pair in zip(exact, rough, strict=True)]
            searches.append(_union(each))
            straight = _union([project_linear(expansion, area) for expansion in expansions])
        regions[str(level)] = area.describe()
        nonlinear.append(searches[-1].drop_dims("failure"))
        linear.append(straight)
    found, straight = xr.concat(nonlinear, "confidence"), xr.concat(linear, "confidence")
    weights = np.array([branch.probability for branch in centre.possible])
    ours = _ends(weights @ [each.values for each in expansions], straight)
    true = _ends(weights @ [each.values[rows] for each in exact], found)
    error, rounding = abs(ours - true).max("end"), xr.DataArray(_ROUNDING * units, dims="variable")
    relative = error.where(error > rounding, 0) / np.maximum(abs(true).max("end"), rounding)
    worst = relative.argmax("confidence")
    error, relative = (each.where(found["lower"].notnull()) for each in (error, relative))
    places = {f"projection_{name}": found[name] for name in ("lower_at", "upper_at", "lower_status", "upper_status")}
    figures = xr.Dataset({"linearisation_error": error[worst], "relative_error": relative[worst], **places})
    return Projected(
        found[["lower", "upper"]],
        straight[["lower", "upper"]],
        figures.drop_vars("input", errors="ignore").transpose("variable", ...),
        xr.concat([each[["unsolved", "reason"]] for each in searches], "failure"),
        regions,
        sum(each.attrs["solves"] for each in searches),
    )


def _searched(
    setup: Setup,
    solution: StudySolution,
    rough: Rough | None,
    area: Region,
    rows: np.ndarray,
    chosen: np.ndarray,
    workers: Workers,
) -> xr.Dataset:
    """One closure's projection, for every row."""
    if not chosen.any():
        return unsearched(area, len(rows))
    found = project(
        solution.response,
        area,
        centre=solution,
        outputs=rows[chosen],
        workers=workers,
        seed=setup.study.seed,
        scale=solution.response.units[rows[chosen]],
        accuracy=setup.nonlinear_method.accuracy or 0.0,
        rough=rough,
    )
    places = np.where(chosen, np.cumsum(chosen) - 1, chosen.sum())
    every = xr.concat([each.drop_dims("failure") for each in (found, unsearched(area, 1))], "variable")
    return every.isel(variable=places).assign(found[["unsolved", "reason"]].data_vars)


def _ends(centre: np.ndarray, bounds: xr.Dataset) -> xr.DataArray:
    ends = xr.broadcast(bounds["lower"], bounds["upper"], xr.DataArray(centre, dims="variable"))
    return xr.concat(ends, "end", coords="minimal")


def _union(found: list[xr.Dataset]) -> xr.Dataset:
    """The outermost bounds over several closures. A doubtful search under any makes the bound doubtful."""
    if len(found) == 1:
        return found[0]
    every = xr.concat([each.drop_dims("failure", errors="ignore") for each in found], "closure")
    union = xr.Dataset(attrs={"solves": sum(each.attrs.get("solves", 0) for each in found)})
    lowest, highest = every["lower"].fillna(-np.inf), every["upper"].fillna(np.inf)
    for side, best in (("lower", lowest.argmin("closure")), ("upper", highest.argmax("closure"))):
        union = union.assign(every[[side, f"{side}_at"]].isel(closure=best).data_vars)
        if (name := f"{side}_status") in every:
            union[name] = every[name].isel(closure=(every[name] != "converged").argmax("closure"))
    if "unsolved" in found[0]:
        union = union.assign(xr.concat([each[["unsolved", "reason"]] for each in found], "failure").data_vars)
    return union
