"""Projection intervals: the least and greatest of each result over a confidence set of the inputs.

If the set holds the true inputs with some probability, the intervals hold all the true results at once with at
least that probability (Abdelkhalek and Dufour 1998).
"""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from johansen.errors import SolveError, listing, warn
from johansen.uncertainty.regions import survey
from johansen.uncertainty.regions.record import SIGNS, Record
from johansen.uncertainty.regions.search import (
    CONVERGED,
    LONE_COST,
    MOST_STEPS,
    SEARCH_SECONDS,
    UNSEARCHED,
    UNSOLVED,
    Problem,
    Visit,
    gradient_at,
)
from johansen.uncertainty.regions.shapes import Region
from johansen.uncertainty.regions.sketch import Rough, Sketch
from johansen.uncertainty.regions.strategy import FEW, Strategy
from johansen.uncertainty.response import Anchor, Expansion, Point, Response, solve
from johansen.uncertainty.workers import Workers, pool

MOST_OUTCOMES = 256  # a product of finite sets no larger is solved at every point, as is any single one
MANY, _LONGEST = 30, 60.0  # dimensions and nominal seconds, past which a region that is hard to solve is left out


def project_linear(expansion: Expansion, region: Region) -> xr.Dataset:
    """`lower` and `upper` of the first-order expansion over the region, at `lower_at` and `upper_at`."""
    where = np.stack([region.farthest(sign * expansion.gradient) for sign in SIGNS])
    return _dataset(region, expansion.values + ((where - expansion.centre) * expansion.gradient).sum(-1), where)


def project(
    response: Response,
    region: Region,
    *,
    outputs: ArrayLike,
    centre: Point | None = None,
    workers: Workers = None,
    seed: int = 0,
    scale: ArrayLike = 1.0,
    accuracy: float = 0.0,
    rough: Rough | None = None,
) -> xr.Dataset:
    """`lower` and `upper` of the outputs at these positions, attained at `lower_at` and `upper_at`.

    `lower_status` and `upper_status` say whether each search converged. `unsolved` lists the points tried at
    which the model had no solution, each with its `reason`. `centre`, if given, is `response.at(region.centre)`.
    Differences below 1e-9 of a result's `scale` are taken for rounding, and no bound is sought more finely than the
    response's own relative `accuracy`. A `rough` solution at the centre, whose draws are cheaper, shows where to look.

    Each bound is searched for from the linear model's extreme. Scattered points then measure curvature, and
    give further starts where it is high or the region has few dimensions. Other corners are tried in bulk.
    Every point solved counts for every result, and a search starts again from any that beats its bound.
    """
    outputs, generator = np.asarray(outputs, int), np.random.default_rng(seed)
    sketch = Sketch(rough, region, outputs) if rough is not None and 0 < len(survey.varying(region)) <= FEW else None
    if sketch is not None and centre is not None and np.isfinite(gradient := sketch.central_gradient()).all():
        origin, anchor = region.centre, centre
    else:
        sketch = None
        origin, anchor, gradient = _anchor(response, region, outputs, centre, generator)
    precision = max(1e-6 if region.dimension <= FEW else 2e-5, accuracy)
    problem = Problem(response, region, outputs, origin, precision, anchor)
    if _is_out_of_reach(problem, gradient):
        warn(
            f"the projection was left out. To hold all {region.dimension:,} inputs at once, its region reaches so far "
            "that the search would take hours. The verdicts do not depend on it. For a projection, state a smaller "
            "[region]."
        )
        return unsearched(region, len(outputs))
    with pool(workers, problem) as run:
        record = Record(problem, run, np.asarray(anchor.values, float)[outputs], gradient, np.asarray(scale))
        outcomes = region.outcomes(max([MOST_OUTCOMES, *(len(shape.points) for shape in region.finite)]))
        if outcomes is None:
            Strategy(record, generator, sketch).run()
        else:
            outcomes = outcomes[(outcomes != origin).any(1)]
            if isinstance(anchor, Anchor):
                outcomes = outcomes[np.isnan(record.make_in_bulk(outcomes, anchor.batch_size)).any(1)]
            record.make([Visit(x) for x in outcomes])
            record.status[:] = UNSOLVED if record.unsolved else CONVERGED
    return _results(record)


def _is_out_of_reach(problem: Problem, gradient: np.ndarray) -> bool:
    """Whether the searches would take hours: the model is large, and its extremes are too far to solve in bulk."""
    anchor, region = problem.anchor, problem.region
    if not isinstance(anchor, Anchor) or region.dimension <= MANY:
        return False
    search = min(SEARCH_SECONDS, MOST_STEPS * LONE_COST * anchor.seconds_a_draw)
    if 2 * len(gradient) * search < _LONGEST:
        return False
    some = gradient[np.linspace(0, len(gradient) - 1, 4).astype(int)]
    anchor.refresh_factors()
    return bool(np.isnan(anchor.nearby(region.farthest(np.vstack([some, -some])))).any(1).mean() >= 0.5)


def unsearched(region: Region, count: int) -> xr.Dataset:
    """What `project` gives for so many outputs that it has left out."""
    results = _dataset(region, np.full((2, count), np.nan), np.full((2, count, len(region.names)), np.nan))
    return results.assign(
        lower_status=("variable", np.full(count, UNSEARCHED)),
        upper_status=("variable", np.full(count, UNSEARCHED)),
        unsolved=(("failure", "input"), np.zeros((0, len(region.names)))),
        reason=("failure", np.zeros(0, str)),
    ).assign_attrs(solves=0)


def _anchor(
    response: Response, region: Region, outputs: np.ndarray, centre: Point | None, rng: np.random.Generator
) -> tuple[np.ndarray, Point, np.ndarray]:
    """Where warm starts begin: the centre, or if it has no solution, some point of the region that has."""
    reasons = []
    for number, x in enumerate([region.centre, region.member(region.centre), *region.scatter(8, rng)]):
        try:
            point = centre if number == 0 and centre is not None else solve(response, x, None, outputs)
        except SolveError as error:
            reasons.append(error)
            continue
        gradient = gradient_at(point, outputs)
        return x, point, np.zeros((len(outputs), len(x))) if gradient is None else gradient
    raise SolveError(f"the model has no solution at any point tried in the region: {reasons[0]}")


def _results(record: Record) -> xr.Dataset:
    names, failures = record.region.names, list(record.unsolved.values())
    if not np.isfinite(record.height).all():
        raise SolveError(f"the model has no solution at any point tried in the region: {failures[0][1]}")
    doubtful = int((record.status != CONVERGED).sum())
    if failures:
        place = listing(f"{name} = {x:.6g}" for name, x in zip(names, failures[0][0], strict=True))
        narrow = f", and {doubtful:,} of its {record.status.size:,} bounds may be too narrow" * (doubtful > 0)
        warn(
            f"the model has no solution at {len(failures):,} of the points tried in the region, such as "
            f"{place} ({failures[0][1]}). The projection covers only the part that was solved{narrow}. "
            "If those values are not admissible, leave them out of the region."
        )
    elif doubtful:
        warn(
            f"the search for {doubtful:,} of the projection's {record.status.size:,} bounds did not converge, "
            "so they may be too narrow. The results may have a kink or a pole in the region."
        )
    results = _dataset(record.region, SIGNS[:, None] * record.height, record.where)
    return results.assign(
        lower_status=("variable", record.status[0].astype(str)),
        upper_status=("variable", record.status[1].astype(str)),
        unsolved=(("failure", "input"), np.reshape([x for x, _ in failures], (len(failures), len(names)))),
        reason=("failure", np.array([reason for _, reason in failures], str)),
    ).assign_attrs(solves=record.solves)


def _dataset(region: Region, bounds: np.ndarray, where: np.ndarray) -> xr.Dataset:
    return xr.Dataset(
        {
            "lower": ("variable", bounds[0]),
            "upper": ("variable", bounds[1]),
            "lower_at": (("variable", "input"), where[0]),
            "upper_at": (("variable", "input"), where[1]),
        },
        coords={"input": list(region.names)},
        attrs={"region": region.describe()},
    )
