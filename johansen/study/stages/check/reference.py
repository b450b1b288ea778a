"""The nonlinear model's own mean, sd and bounds for a study's outputs, to whatever effort a check can afford."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import xarray as xr

from johansen.solve.methods import Method
from johansen.study import pieces
from johansen.study.hessians import rows_of
from johansen.study.responses import StudySolution
from johansen.study.stages.respond import Centre, conditions
from johansen.study.stages.setup import Setup
from johansen.uncertainty.checking import estimation, surface
from johansen.uncertainty.checking.estimation import Estimate, Figures, Sample
from johansen.uncertainty.checking.probes import Conditions, latin_hypercube, probes
from johansen.uncertainty.inputs.joint import Inputs
from johansen.uncertainty.logarithms import expansion_in_logs, to_logs
from johansen.uncertainty.propagation.cases import Case, combine, scenario_count
from johansen.uncertainty.resolving.solving import Anchors, solve_all
from johansen.uncertainty.workers import Map

DRAW_METHOD = Method("gragg", (2, 4), accuracy=1e-3, percentages_only=True)  # for a model in changes
_MOST_UNSOLVED = 0.02  # of the draws; past this the nonlinear figures are not known


def checked_rows(setup: Setup) -> np.ndarray:
    return setup.layout.rows(["cumulative", "deviation"])


def published(flat: xr.Dataset, rows: np.ndarray) -> Figures:
    """The figures that a user would quote: each result's quantiles or, if it has none, its normal bounds."""
    methods = flat["interval"].values.tolist()
    normal, best = methods.index("normal"), methods.index("quantile" if "quantile" in methods else "normal")
    ends = [flat[side].values[rows] for side in ("lower", "upper")]
    lower, upper = (np.where(np.isnan(end[:, best]), end[:, normal], end[:, best]) for end in ends)
    return Figures(flat["mean"].values[rows], flat["sd"].values[rows], lower, upper)


@dataclass(frozen=True)
class Nonlinear:
    """How to solve one closure's nonlinear model: from this `anchor`, and then adding `offset` to its outputs."""

    probability: float
    anchor: StudySolution
    offset: np.ndarray | float = 0.0  # the accurate solution less the anchor's, where draws are solved roughly


@dataclass(frozen=True)
class Effort:
    numbers: int  # in the cheap sample
    lone_solves: int  # in each batch, of draws that stall
    rounds: int  # of meeting conditions
    errors: bool
    most_stalled: float = 0.0  # the share of draws that may be left out if they stall and none is known to fail


class Reference:
    """Draws of the nonlinear model, which can be added to."""

    def __init__(
        self,
        setup: Setup,
        centre: Centre,
        inputs: Inputs,
        closures: Sequence[Nonlinear],
        rows: np.ndarray,
        effort: Effort,
    ) -> None:
        """`inputs` is their distribution under the nonlinear model, which conditions make unlike the centre's."""
        self.setup, self.centre, self.closures, self.rows, self.effort = setup, centre, closures, rows, effort
        self.inputs, self.levels = inputs.as_normal_where_unknown(), np.array(setup.study.confidence)
        solutions = [each.anchor for each in closures]
        self.anchors = Anchors([each.response for each in solutions], inputs.centre, dict(enumerate(solutions)))
        self.generator = np.random.default_rng([setup.study.seed, 1])
        self.draws = np.zeros((0, len(inputs.names)))
        self.values = np.zeros((len(closures), 0, len(rows)))
        self.log_weights = np.zeros(0)
        self.solves = self.lone = 0
        self.reason = ""  # why the first draw with no solution had none

    @property
    def scenarios(self) -> float:
        return scenario_count(self.inputs.groups)

    @property
    def unsolved(self) -> float:
        """The share of the draws."""
        return float(np.isnan(self.values).any((0, 2)).mean()) if len(self.draws) else 0.0

    def _solve(self, run: Map, case: int, points: np.ndarray) -> np.ndarray:
        parts = list(solve_all(run, self.anchors, [case], points, patience=self.effort.lone_solves))
        self.solves += len(points)
        self.lone += sum(part.lone for part in parts)
        self.reason = self.reason or next((reason for part in parts for reason in part.reasons.values()), "")
        return np.vstack([part.values for part in parts]) + self.closures[case].offset

    def listed(self, run: Map) -> Estimate:
        """The exact figures, from every scenario of inputs that are discrete or certain."""
        positions, outcomes, chances = combine(self.inputs.groups)
        self.draws = np.tile(self.inputs.centre, (len(chances), 1))
        self.draws[:, positions] = outcomes
        if self.inputs.groups:
            self.values = np.array([self._solve(run, k, self.draws)[:, self.rows] for k in range(len(self.closures))])
        else:
            self.values = np.array([(each.anchor.values + each.offset)[None, self.rows] for each in self.closures])
        weights = np.outer([each.probability for each in self.closures], chances).ravel()
        table = self.values.reshape(len(weights), -1)
        solved = ~np.isnan(table).any(1)
        if weights[~solved].sum() > _MOST_UNSOLVED:
            return self._unknown()
        return estimation.listed(table[solved].T, weights[solved], self.levels)

    def _unknown(self) -> Estimate:
        nothing = Figures.of(np.full((len(self.rows), 2 + 2 * len(self.levels)), np.nan))
        return Estimate(nothing, nothing)

    @cached_property
    def _conditions(self) -> Conditions | None:
        if not self.setup.study.given:
            return None
        given, prior = conditions(self.setup), self.setup.inputs.distribution
        values = np.array([each.value for each in given.values()])
        return Conditions(prior, np.array(list(given)), values, self.closures[0].anchor.gradient(), self.inputs.centre)

    @cached_property
    def _logarithms(self) -> np.ndarray:
        return self.centre.logarithms(self.setup)[self.rows]

    @cached_property
    def _cases(self) -> list[Case]:
        """Each closure's expansion: the one that was published or, under conditions, that at the nonlinear centre."""
        expansions = [branch.published for branch in self.centre.possible]
        if self._conditions is not None:
            expansions = [self.closures[0].anchor.expansion()]
        return [Case(expansion_in_logs(rows_of(each, self.rows), self._logarithms), self.inputs) for each in expansions]

    @cached_property
    def _is_normal(self) -> bool:
        linear = all(case.hessian is None for case in self._cases) and not self._by_pieces
        return linear and bool(np.isin(self.inputs.kinds, ["normal", "certain"]).all())

    @cached_property
    def _cheap(self) -> list[np.ndarray]:
        """Each expansion's values at many points."""
        inputs, width = self.inputs, len(self.rows) * len(self.closures)
        if self._is_normal:
            count = int(np.clip(self.effort.numbers // width, 256, 2**15))
            sds = [np.sqrt((c.gradient * inputs.times_covariance(c.gradient)).sum(1).clip(0)) for c in self._cases]
            return [estimation.normal_grid(case.values, sd, count) for case, sd in zip(self._cases, sds, strict=True)]
        draws = self._many_draws(self.generator, 2**16)
        return [self._expanded(case, draws) for case in self._cases]

    def _many_draws(self, generator: np.random.Generator, most: int) -> np.ndarray:
        width = max(len(self.rows) * len(self.closures), self.inputs.dimension)
        count = int(np.clip(self.effort.numbers // width, 128, most))
        return self.inputs.transform(latin_hypercube(count, self.inputs.dimension, generator))

    @cached_property
    def _for_surface(self) -> tuple[np.ndarray, list[np.ndarray]]:
        """Many draws, and each expansion's values at them."""
        draws = self._many_draws(np.random.default_rng([self.setup.study.seed, 2]), 2**15)
        return draws, [self._expanded(case, draws) for case in self._cases]

    @property
    def can_fit_surface(self) -> bool:
        count = int(np.count_nonzero(self.inputs.kinds != "certain"))
        return count <= surface.MOST_INPUTS and len(self.draws) >= surface.draws_needed(count)

    def _scaled(self, values: np.ndarray) -> np.ndarray:
        """Rows by draws, on the expansion's scale. A level that falls through zero counts as almost nothing."""
        logarithms = self._logarithms[:, None]
        return to_logs(np.where(logarithms, values.clip(-99.9), values), logarithms)

    @cached_property
    def _by_pieces(self) -> bool:
        """Whether the expansion is another in each regime."""
        crossed = [each for each in self.centre.possible if each.is_crossed and pieces.is_linear(each.solution)]
        return bool(crossed) and self._conditions is None

    def _expanded(self, case: Case, draws: np.ndarray) -> np.ndarray:
        found = case.evaluate(np.arange(len(self.rows)), draws - self.inputs.centre)
        if self._by_pieces:
            own = self.centre.possible[self._cases.index(case)].at(draws).values.T[self.rows]
            return np.where(np.isnan(own), found, self._scaled(own))
        return found

    def add(self, run: Map, count: int) -> None:
        draws = probes(self.inputs, count, self._cases[0].gradient, self.levels.max(), self.generator)
        if self._conditions is None:
            found = [self._solve(run, case, draws)[:, self.rows] for case in range(len(self.closures))]
        else:
            met = self._conditions.met(partial(self._solve, run, 0), draws, self.effort.rounds)
            found, self.log_weights = [met.values[:, self.rows]], np.append(self.log_weights, met.log_weights)
        self.draws, self.values = np.vstack([self.draws, draws]), np.concatenate([self.values, found], axis=1)

    def estimate(self, figures: Figures, by_surface: bool = False) -> Estimate:
        """From the draws so far. The published `figures` are a control, if they are those of the expansion."""
        may_stall = self.effort.most_stalled if self.lone and not self.reason else 0
        if self.unsolved > max(_MOST_UNSOLVED, may_stall):
            return self._unknown()
        solved = ~np.isnan(self.values).any((0, 2))
        weights = self.log_weights[solved] if len(self.log_weights) else None
        samples = [
            Sample(
                each.probability,
                self._scaled(values[solved].T),
                self._expanded(case, self.draws[solved]),
                cheap,
                self._is_normal,
                weights,
                self._logarithms,
            )
            for each, values, case, cheap in zip(self.closures, self.values, self._cases, self._cheap, strict=True)
        ]
        if by_surface:
            (draws, values), own = self._for_surface, self.inputs.kinds != "certain"
            fitted = surface.Surface(self.draws[solved][:, own].T, draws[:, own].T)
            samples = [replace(s, cheap=c, is_grid=False, surface=fitted) for s, c in zip(samples, values, strict=True)]
        expanded = self.setup.study.propagation in ("first-order", "second-order") and self._conditions is None
        exact = expanded and not (self.centre.inputs.kinds == "moments").any()
        exact = exact and (self._by_pieces or not any(each.is_crossed for each in self.centre.possible))
        return estimation.estimate(samples, self.levels, figures if exact else None, self.effort.errors)
