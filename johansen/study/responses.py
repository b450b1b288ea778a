"""What a study reports, as one response: levels, annual rates, policy deviations and calibrated parameters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from johansen.algebra.derivatives import dense
from johansen.algebra.evaluation import Values
from johansen.linalg.broyden import Precision
from johansen.linalg.factors import GOOD_RESIDUAL
from johansen.linalg.positions import distinct
from johansen.solve import bulk
from johansen.solve.methods import Method
from johansen.solve.paths import InLevels, Path
from johansen.solve.routes import solve_path
from johansen.solve.simulation import Simulation
from johansen.study.layout import Layout
from johansen.uncertainty.logarithms import from_logs, growth_factor
from johansen.uncertainty.response import Expansion

# Sizes, in natural units, below which a figure is rounding. Left in, it would look like a certain sign.
_VALUE_NOISE, _GRADIENT_NOISE = 1e-9, 1e-11


class Relative(NamedTuple):
    """Cumulative results measured from others: a percentage of them, or for a change variable a difference."""

    values: np.ndarray
    in_own: np.ndarray  # the derivative in the results
    in_others: np.ndarray


def relative(values: np.ndarray, others: np.ndarray, percent: np.ndarray) -> Relative:
    level = np.where(percent, 1 + others / 100, 1)
    level = np.where(level == 0, np.inf, level)  # what has fallen to zero stays there
    change = (values - others) / level
    return Relative(change, 1 / level, -np.where(percent, 1 + change / 100, 1) / level)


def annual(values: np.ndarray, percent: np.ndarray) -> Relative:
    """Each year's results measured from the year before's. Years are the first axis."""
    return relative(values, np.concatenate([np.zeros_like(values[:1]), values[:-1]]), percent)


def _annual_derivatives(rates: Relative) -> sp.csr_array:
    """Annual rates by cumulative results, each flattened from years by results."""
    own, before = rates.in_own.ravel(), rates.in_others[1:].ravel()
    lagged = sp.diags_array(before, offsets=-rates.values.shape[1], shape=(len(own), len(own))) if len(before) else 0
    return sp.csr_array(sp.diags_array(own) + lagged)


@dataclass(frozen=True)
class StudyResponse:
    """The outputs that the `layout` lists, as a function of the study's inputs.

    The baseline's outputs are the reported variables, and then those that it determines and the policy inherits.
    The annual changes of those are the policy simulation's further inputs.

    The simulations may begin with `lead` years that roll the data forward. Their shocks are those of one more input,
    which is always 1, and results are measured from the last of them.
    """

    layout: Layout
    baseline: Simulation
    policy: Simulation | None
    parameters: np.ndarray  # reported ones
    units: np.ndarray  # each output's natural unit, against which rounding is told from a real zero
    input_units: np.ndarray
    in_logs: np.ndarray  # marks the inputs that are 100 × logarithms
    lead: int = 0
    precision: Precision | None = None  # of solves in bulk, if they need not be exact

    @property
    def count(self) -> int:
        """Of reported variables."""
        return len(self.layout.results) - len(self.parameters)

    @property
    def is_plain(self) -> bool:
        return self.layout.measures == ("cumulative",) and not len(self.parameters)

    @cached_property
    def percent(self) -> np.ndarray:
        """Which of the baseline's outputs are percentages, as a column."""
        return self.baseline.calibration.forms.percent[self.baseline.outputs, None]

    def by(self, method: Method, precision: Precision | None = None) -> StudyResponse:
        """The same response, found another way."""
        policy = self.policy and self.policy.by(method)
        return replace(self, baseline=self.baseline.by(method), policy=policy, precision=precision)

    def at(
        self, inputs: np.ndarray, near: StudySolution | None = None, needed: np.ndarray | None = None
    ) -> StudySolution:
        horizon = None if needed is None else self.lead + self.layout.horizon(needed)
        simulated = self.simulated(inputs[:, None])[:, 0]
        baseline = solve_path(self.baseline, simulated, near.baseline if near else None, horizon)
        if self.policy is None:
            return StudySolution(self, inputs, baseline, None)
        further = np.nan_to_num(self.inherited(self.all_years(baseline)))[:, 0]
        further = np.append(simulated, further)
        policy = solve_path(self.policy, further, near.policy if near else None, horizon, baseline)
        return StudySolution(self, inputs, baseline, policy)

    def simulated(self, inputs: np.ndarray) -> np.ndarray:
        """The simulations' inputs by draws, from the study's."""
        if self.in_logs.any():
            inputs = from_logs(inputs, self.in_logs[:, None])
        return np.vstack([inputs, np.ones(inputs.shape[1])]) if self.lead else inputs

    def reported(self, values: np.ndarray) -> np.ndarray:
        """From a simulation's years by outputs by draws, the study's years by reported variables by draws."""
        values = values[:, : self.count]
        if not self.lead:
            return values
        return relative(values[self.lead :], values[self.lead - 1], self.percent[: self.count]).values

    def reported_derivatives(self, values: np.ndarray) -> sp.csr_array:
        """Those of `reported` in the same variables over all years, each flattened, at one draw's values."""
        values = values[:, : self.count]
        every = sp.eye_array(values.size, format="csr")
        if not self.lead:
            return every
        _, own, first = relative(values[self.lead :], values[self.lead - 1], self.percent[: self.count])
        starts = np.tile(np.arange(self.count) + (self.lead - 1) * self.count, len(first))
        later = sp.diags_array(np.broadcast_to(own, first.shape).ravel()) @ every[self.lead * self.count :]
        return sp.csr_array(later + sp.diags_array(first.ravel()) @ every[starts])

    def all_years(self, path: Path) -> np.ndarray:
        """A path's values, years by outputs by one draw, with NaN in years that were not solved."""
        values = path.values
        return np.pad(values, [(0, self.baseline.years - len(values)), (0, 0)], constant_values=np.nan)[..., None]

    def inherited(self, baseline: np.ndarray) -> np.ndarray:
        """The policy's further inputs by draws, from the baseline's years by outputs by draws."""
        return annual(baseline[:, self.count :], self.percent[self.count :]).values.reshape(-1, baseline.shape[-1])

    def outputs(
        self, inputs: np.ndarray, baseline: np.ndarray, policy: np.ndarray | None, calibrated: Values
    ) -> np.ndarray:
        """Outputs by draws, from inputs by draws and each simulation's years by outputs by draws."""
        percent, baseline = self.percent[: self.count], self.reported(baseline)
        main = baseline if policy is None else self.reported(policy)
        measures = {"cumulative": main, "baseline": baseline}
        if "annual" in self.layout.measures:
            measures["annual"] = annual(main, percent).values
        if policy is not None:
            measures["deviation"] = relative(main, baseline, percent).values
        table = np.empty((*self.layout.positions.shape, inputs.shape[1]))
        table[:, :, : self.count] = [measures[measure] for measure in self.layout.measures]
        catalogue = self.baseline.calibration.system.parameters
        for parameter, part in catalogue.groups(self.parameters):
            inside = self.parameters[part] - catalogue.span(parameter).start
            table[:, :, self.count + part] = calibrated[parameter].reshape(parameter.size, -1)[inside]
        table = table.reshape(-1, inputs.shape[1])
        size = np.minimum(np.abs(inputs / self.input_units[:, None]).max(0, initial=0), 1)
        return np.where(np.abs(table) <= _VALUE_NOISE * np.outer(self.units, size), 0.0, table)


class StudySolution:
    """The response at one value of its inputs."""

    def __init__(self, response: StudyResponse, inputs: np.ndarray, baseline: Path, policy: Path | None) -> None:
        self.response, self.baseline, self.policy = response, baseline, policy
        self.paths = [baseline] if policy is None else [baseline, policy]
        self.inputs, self.last_state = inputs, self.paths[-1].states[-1]
        self.residual = max(path.residual for path in self.paths)
        self.batch_size = bulk.batch_size(response.baseline)

    @cached_property
    def values(self) -> np.ndarray:
        response = self.response
        baseline, policy = response.all_years(self.baseline), response.all_years(self.policy) if self.policy else None
        return response.outputs(self.inputs[:, None], baseline, policy, self.baseline.calibration.values)[:, 0]

    @property
    def seconds_a_draw(self) -> float:
        return sum(path.iterations_a_draw for path in self.paths) * bulk.iteration_cost(self.response.baseline).draw

    def refresh_factors(self) -> None:
        for path in self.paths:
            path.refresh_factors()

    def as_anchor(self, precision: Precision | None) -> StudySolution:
        """The same solution, as the start of bulk solves to another precision."""
        return StudySolution(replace(self.response, precision=precision), self.inputs, self.baseline, self.policy)

    def in_levels(self) -> StudySolution:
        """The same solution, as the start of bulk solves of the equations in levels."""
        response, paths = self.response.by(Method("newton")), [InLevels(path) for path in self.paths]
        return StudySolution(response, self.inputs, paths[0], paths[1] if self.policy else None)

    def nearby(self, draws: np.ndarray) -> np.ndarray:
        """Draws by outputs, at these draws by inputs. A draw that needs solving on its own has NaN."""
        response, inputs, policy = self.response, np.ascontiguousarray(draws.T), None
        with np.errstate(invalid="ignore"):
            simulated = response.simulated(inputs)
            baseline = self.baseline.nearby(simulated, response.precision)
            if self.policy is not None:
                further = response.inherited(baseline.values)
                policy = self.policy.nearby(np.vstack([simulated, further]), response.precision).values
            table = response.outputs(inputs, baseline.values, policy, baseline.calibrated)
        table[:, ~baseline.solved | np.isnan(table).any(0)] = np.nan
        return table.T

    def expansion(self) -> Expansion:
        if not len(self.inputs):
            return Expansion.flat(self.inputs, self.values)
        return Expansion(self.inputs, self.values, self.gradient())

    def gradient(self, outputs: np.ndarray | None = None, tolerance: float = 0.0) -> np.ndarray:
        response, tolerance = self.response, max(tolerance, GOOD_RESIDUAL)
        rows = np.arange(response.layout.size) if outputs is None else outputs
        blend = self._blend[rows]
        used = distinct(blend.indices)
        if len(used) < len(rows):  # every measure follows from the cumulative results
            picks = sp.eye_array(blend.shape[1], format="csr")[used]
            gradient = blend[:, used] @ self._of_blend(picks, tolerance)
        else:
            gradient = self._of_blend(blend, tolerance)
        gradient = gradient[:, : len(self.inputs)]
        if response.in_logs.any():
            gradient *= growth_factor(from_logs(self.inputs, response.in_logs), response.in_logs)
        if len(response.parameters):
            gradient[rows >= response.count] = self._of_parameters()[rows[rows >= response.count] - response.count]
        if len(self.inputs):
            noise = _GRADIENT_NOISE * response.units[rows, None]
            gradient[np.abs(gradient * response.input_units) <= noise] = 0
        return gradient

    @cached_property
    def _blend(self) -> sp.csr_array:
        """The outputs' derivatives in the baseline's cumulative results, and then in the policy's."""
        response, count = self.response, self.response.count
        percent, baseline = response.percent[:count], np.nan_to_num(response.all_years(self.baseline))
        years, width = baseline.shape[:2]
        columns = years * (width + (0 if self.policy is None else count))
        every = sp.eye_array(columns, format="csr")
        of_baseline = every[np.arange(years * width).reshape(years, width)[:, :count].ravel()]
        of_baseline, baseline = response.reported_derivatives(baseline) @ of_baseline, response.reported(baseline)
        of_main, main = of_baseline, baseline
        if self.policy is not None:
            policy = np.nan_to_num(response.all_years(self.policy))
            of_main, main = response.reported_derivatives(policy) @ every[years * width :], response.reported(policy)
        measures = {"cumulative": of_main, "baseline": of_baseline}
        if "annual" in response.layout.measures:
            measures["annual"] = _annual_derivatives(annual(main, percent)) @ of_main
        if self.policy is not None:
            _, in_main, in_baseline = relative(main, baseline, percent)
            measures["deviation"] = (
                sp.diags_array(in_main.ravel()) @ of_main + sp.diags_array(in_baseline.ravel()) @ of_baseline
            )
        parts = [measures[measure] for measure in response.layout.measures]
        return sp.vstack([*parts, sp.csr_array((len(response.parameters), columns))], format="csr")

    def _of_blend(self, blend: sp.csr_array, tolerance: float) -> np.ndarray:
        """The gradient of some blends of the cumulative results, with columns as in `_blend`."""
        response, inputs = self.response, len(self.baseline.inputs)
        if self.policy is None:
            return self.baseline.gradient(blend, tolerance)
        years, width = response.baseline.years, len(response.baseline.outputs)
        on_baseline, on_policy = blend[:, : years * width], blend[:, years * width :]
        gradient = np.zeros((blend.shape[0], len(self.policy.inputs)))
        if len(rows := np.flatnonzero(np.diff(on_policy.indptr))):
            gradient[rows] = self.policy.gradient(on_policy[rows], tolerance)
        if width > response.count:
            values = np.nan_to_num(response.all_years(self.baseline))[:, response.count :]
            places = np.arange(years * width).reshape(years, width)[:, response.count :].ravel()
            rates = _annual_derivatives(annual(values, response.percent[response.count :]))
            inherited = rates @ sp.eye_array(years * width, format="csr")[places]
            on_baseline = sp.csr_array(on_baseline + sp.csr_array(gradient[:, inputs:]) @ inherited)
        gradient = gradient[:, :inputs]
        if len(rows := np.flatnonzero(np.diff(on_baseline.indptr))):
            gradient[rows] += self.baseline.gradient(on_baseline[rows], tolerance)
        return gradient

    def _of_parameters(self) -> np.ndarray:
        catalogue, positions = self.baseline.calibration.system.parameters, self.response.parameters
        gradient, tangents = np.zeros((len(positions), len(self.inputs))), self.baseline.tangents.base
        for parameter, part in catalogue.groups(positions):
            if parameter in tangents:
                gradient[part] = dense(tangents[parameter][positions[part] - catalogue.span(parameter).start])
        return gradient
