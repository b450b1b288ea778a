"""`--check`: the published figures beside the nonlinear model's own, a verdict on each, and projection intervals."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from johansen.errors import warn
from johansen.linalg.broyden import Precision
from johansen.solve.methods import Method, choose
from johansen.solve.solution import warn_of_signs
from johansen.study.responses import StudySolution
from johansen.study.stages.check import advice, projection
from johansen.study.stages.check.reference import DRAW_METHOD, Effort, Nonlinear, Reference, checked_rows, published
from johansen.study.stages.respond import Branch, Centre, conditioned, response
from johansen.study.stages.setup import Setup
from johansen.uncertainty.checking.estimation import Estimate, Figures
from johansen.uncertainty.checking.verdict import Verdict, judge
from johansen.uncertainty.propagation.summary import with_intervals
from johansen.uncertainty.regions.sketch import Rough
from johansen.uncertainty.workers import Workers, pool

_EFFORT = Effort(numbers=2**21, lone_solves=8, rounds=4, errors=True)
_STEP, _NEGLIGIBLE = 1e-7, 2e-5  # the error left in a draw, in states; and a gap that is no more, in natural units
_ROUGH = 0.2  # of the tolerance: the error allowed in a draw of a model in changes, before it is extrapolated
_USUAL_SECONDS, _MOST_SECONDS = 1.0, 16.0  # nominal, for drawing: to sharpen the figures, and to settle a verdict
_FEWEST, _FIRST, _MOST = 32, 512, 2**15  # draws
_LONE_COST = 200  # draws in bulk
_SHARP = 0.05  # of the tolerance: a standard error that needs no more draws


def checked(setup: Setup, centre: Centre, flat: xr.Dataset, workers: Workers) -> xr.Dataset:
    rows = checked_rows(setup)
    chosen = projection.chosen_rows(setup, centre, rows)
    exact = _solved(setup, centre, setup.nonlinear_method)
    linear = [_linear(setup, branch)[rows] for branch in centre.possible]
    for solution in exact if setup.solution == "linear" else []:
        warn_of_signs(setup.calibration, solution.last_state)
    reference, ours = _reference(setup, centre, exact, rows), published(flat, rows)
    projected = projection.projected(setup, centre, exact, _rough(setup, reference), rows, chosen, workers)
    nonlinear, verdict = _judged(setup, centre, reference, ours, workers)
    remedy = _advise(setup, centre, reference, ours, nonlinear.figures, verdict)

    weights = np.array([branch.probability for branch in centre.possible])
    figures = projected.figures.assign(
        linear=("variable", weights @ linear),
        nonlinear=("variable", weights @ [solution.values[rows] for solution in exact]),
        nonlinear_mean=("variable", nonlinear.figures.mean),
        nonlinear_mean_error=("variable", nonlinear.errors.mean),
        nonlinear_sd=("variable", nonlinear.figures.sd),
        nonlinear_sd_error=("variable", nonlinear.errors.sd),
        published_error=("variable", verdict.error),
        good_enough=("variable", verdict.good_enough),
        verdict=("variable", verdict.reason),
    )
    flat = flat.assign(setup.layout.among_all(figures, rows).data_vars)
    dimensions, error = ("variable", "confidence"), np.maximum(nonlinear.errors.lower, nonlinear.errors.upper)
    own = xr.Dataset({"lower": (dimensions, nonlinear.figures.lower), "upper": (dimensions, nonlinear.figures.upper)})
    for name, bounds, basis in (
        ("projection", projected.nonlinear, "searched"),
        ("linear_projection", projected.linear, "exact"),
        ("nonlinear", own.assign(error=(dimensions, error)), "sampled" if nonlinear.errors.table.any() else "exact"),
    ):
        flat = with_intervals(flat, name, setup.layout.among_all(bounds, rows, blank=True), basis)
    if projected.failures.sizes["failure"]:
        failures = projected.failures
        flat = flat.assign(unsolved=failures["unsolved"].variable, unsolved_reason=failures["reason"].variable)
    return flat.assign_attrs(
        region=projected.regions,
        tolerance=setup.study.tolerance,
        check_method=str(setup.nonlinear_method),
        check_solves=projected.solves,
        check_draws=reference.solves,
        check_remedy=remedy,
        residual=max(flat.attrs["residual"], *(solution.residual for solution in exact)),
    )


def _solved(setup: Setup, centre: Centre, method: Method) -> list[StudySolution]:
    """Each possible closure's solution at the centre, by this method."""
    if method == setup.method:
        return [branch.solution for branch in centre.possible]
    return [response(setup, branch.closure, method).at(centre.inputs.centre) for branch in centre.possible]


def _linear(setup: Setup, branch: Branch) -> np.ndarray:
    """Johansen's solution at the centre. A model that looks ahead has none."""
    if setup.method.name == "johansen":
        return branch.solution.values
    if branch.solution.response.baseline.reach.beliefs is not None:
        return np.full(setup.layout.size, np.nan)
    return response(setup, branch.closure, Method("johansen")).at(branch.solution.inputs).values


def _reference(setup: Setup, centre: Centre, exact: Sequence[StudySolution], rows: np.ndarray) -> Reference:
    """Fixed steps are not the nonlinear model, so an accurate method takes their place here."""
    inputs, method, in_levels = centre.inputs, setup.nonlinear_method, setup.calibration.forms.in_levels
    if method.name != "newton" and (in_levels or method.accuracy is None):
        exact = _solved(setup, centre, method := choose(in_levels))
    if setup.study.given and method != setup.method:
        solution, inputs = conditioned(setup, exact[0])
        exact = [solution]
    precision, closures = Precision(1e-11, _STEP * min(centre.reach, 1) if in_levels else _NEGLIGIBLE), []
    rough = replace(DRAW_METHOD, accuracy=float(np.clip(_ROUGH * setup.study.tolerance, 1e-5, 1e-2)))
    for branch, solution in zip(centre.possible, exact, strict=True):
        anchor = solution if in_levels or not inputs.groups else solution.response.by(rough).at(inputs.centre)
        closures.append(Nonlinear(branch.probability, anchor.as_anchor(precision), solution.values - anchor.values))
    return Reference(setup, centre, inputs, closures, rows, _EFFORT)


def _negligible(centre: Centre) -> np.ndarray:
    """For each output, the error that draws may have."""
    return _NEGLIGIBLE * centre.branches[0].solution.response.units * np.clip(centre.reach, 1e-3, 10)


def _rough(setup: Setup, reference: Reference) -> list[Rough | None]:
    """The reference's anchors, where they are cheaper stand-ins for an adaptive method at the same centre."""
    in_changes = not setup.calibration.forms.in_levels
    cheaper = in_changes and setup.nonlinear_method.accuracy and reference.inputs.groups and not setup.study.given
    return [Rough(each.anchor, _negligible(reference.centre)) if cheaper else None for each in reference.closures]


def _judged(
    setup: Setup, centre: Centre, reference: Reference, ours: Figures, workers: Workers
) -> tuple[Estimate, Verdict]:
    """Draw until the figures are sharp or the usual time is up, and then for as long as a verdict is in doubt."""
    tolerance, negligible = setup.study.tolerance, _negligible(centre)[reference.rows]
    cost = sum(each.anchor.seconds_a_draw for each in reference.closures)
    cost *= _EFFORT.rounds + len(setup.study.given) if setup.study.given else 1
    count = int(np.clip(_USUAL_SECONDS / cost, _FEWEST, _FIRST)) // 16 * 16
    with pool(workers if _MOST * cost > _MOST_SECONDS else None, reference.anchors) as run:
        if reference.scenarios <= np.clip(_MOST_SECONDS / 4 / cost, 2 * _FEWEST, _MOST):
            nonlinear = reference.listed(run)
            return nonlinear, judge(ours, nonlinear, tolerance, negligible)
        while True:
            reference.add(run, count)
            nonlinear, count = reference.estimate(ours), len(reference.draws)
            verdict = judge(ours, nonlinear, tolerance, negligible)
            if reference.can_fit_surface and not verdict.settled.all():
                nonlinear = nonlinear.sharpened(reference.estimate(ours, by_surface=True))
                verdict = judge(ours, nonlinear, tolerance, negligible)
            doubled = 2 * cost * (count + min(_LONE_COST, 1 + 0.02 / cost) * reference.lone)
            sharpen = doubled < _USUAL_SECONDS and (verdict.doubt > _SHARP * tolerance).any()
            settle = (doubled < _MOST_SECONDS or count < 4 * _FEWEST) and not verdict.settled.all()
            if count >= _MOST or not (sharpen or settle):
                return nonlinear, verdict


def _advise(setup: Setup, centre: Centre, reference: Reference, ours: Figures, true: Figures, verdict: Verdict) -> str:
    """Warn of what failed. Returns the remedy, if one is needed."""
    rows, unchecked, remedy = reference.rows, verdict.reason == "unchecked", ""
    if len(failed := np.flatnonzero(~verdict.good_enough & ~unchecked)):
        remedy = advice.remedy(setup, centre.inputs)
        warn(f"{advice.failure(setup, rows, ours, true, verdict, failed)} The check shows the better figures. {remedy}")
    if np.isnan(true.mean).any():
        warn(
            f"the check cannot judge the figures, because the model has no solution at {reference.unsolved:.0%} of "
            f"its draws ({reference.reason}). Narrow the inputs' distributions."
        )
    elif unchecked.any():
        warn(
            f"the check's own figures for {advice.names(setup, rows[unchecked], verdict.doubt[unchecked])} are too "
            'uncertain to judge by. Compare them with those of propagation = "sampling".'
        )
    return remedy
