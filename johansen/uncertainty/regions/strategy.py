"""The order in which a projection tries points."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from johansen.uncertainty.regions import survey
from johansen.uncertainty.regions.record import SIGNS, Record
from johansen.uncertainty.regions.search import CONVERGED, UNCONVERGED, Log, Visit, is_at_rest
from johansen.uncertainty.regions.sketch import Sketch
from johansen.uncertainty.response import Anchor

FEW = 4  # a region of no more dimensions is searched more finely, and from more starts
HIGH_CURVATURE = 0.5  # a gradient that changes by this share of itself may give a result several local extremes
_SURVEY_SECONDS = 4.0  # the nominal time allowed for trying other corners
_MOST_FITTED = 64  # inputs, for a quadratic
_STARTS, _CLIMBS = 64, 3  # on each quadratic, and on the model from the best of those
_MISFIT = 8  # a residual of a quadratic fit implies a change of gradient about this many times as wide


class Strategy:
    def __init__(self, record: Record, generator: np.random.Generator, sketch: Sketch | None) -> None:
        self.record, self.region, self.generator, self.sketch = record, record.region, generator, sketch
        anchor = record.problem.anchor
        self.anchor = anchor if isinstance(anchor, Anchor) else None
        self.allowance = 0 if self.anchor is None else int(_SURVEY_SECONDS / self.anchor.seconds_a_draw)
        self.tried: set[bytes] = set()

    def run(self) -> None:
        record, few = self.record, self.region.dimension <= FEW
        if few:
            self._begin_with_few()
        else:
            self._begin_with_many()
        if len(rows := record.with_curvature_over(HIGH_CURVATURE / 2 if few else HIGH_CURVATURE)) or record.unsolved:
            self._follow_curvature(rows)
            record.make(record.searches(record.further_starts(rows, 5 if few else 3)))
        if survey.has_corners(self.region) and not few and len(rows := record.with_curvature_over(HIGH_CURVATURE / 20)):
            self._try_other_corners(rows)
        for _ in range(6):
            beaten = np.argwhere(record.height > record.reached + record.precision())
            if not len(beaten):
                break
            record.status[tuple(beaten.T)] = UNCONVERGED
            record.make(record.searches([(side, row, record.where[side, row]) for side, row in beaten]))
        record.status[record.height > record.reached + record.precision()] = UNCONVERGED
        record.solves += 0 if self.sketch is None else self.sketch.solves

    def _surveys(self, points: np.ndarray) -> list[Visit]:
        new = {x.tobytes(): x for x in points if x.tobytes() not in self.tried}
        self.tried.update(new)
        return [Visit(x, survey=True) for x in new.values()]

    def _searches(self, extremes: Sequence[np.ndarray]) -> list[Visit]:
        return self.record.searches([(side, row, x) for side in (0, 1) for row, x in enumerate(extremes[side])])

    def _linear_extremes(self) -> list[np.ndarray]:
        return [self.region.farthest(sign * self.record.gradient) for sign in SIGNS]

    def _in_bulk(self, points: np.ndarray) -> np.ndarray:
        assert self.anchor is not None
        self.allowance -= len(points)
        return self.record.make_in_bulk(points, self.anchor.batch_size)

    def _fitted(self, points: np.ndarray, values: np.ndarray) -> survey.Quadratics:
        record, solved = self.record, ~np.isnan(values).any(1)
        rises = values[solved] - record.values
        return survey.Quadratics.fit(self.region, record.origin, record.gradient, points[solved], rises)

    def _begin_with_few(self) -> None:
        """Solve in every diagonal direction and at scattered points, and search from a fitted quadratic's extremes."""
        record, region, extremes = self.record, self.region, self._linear_extremes()
        own = survey.varying(region)
        diagonals = np.zeros((2 ** len(own[:FEW]), len(record.origin)))
        diagonals[:, own[:FEW]] = list(product(SIGNS, repeat=len(own[:FEW])))
        points = np.unique(
            np.vstack([region.farthest(diagonals), region.scatter(4 * region.dimension, self.generator)]), axis=0
        )
        if self.anchor is not None and len(points) > survey.terms(region):
            values = self._in_bulk(points) if self.sketch is None else self.sketch.values(points)
            if not np.isnan(values).any():
                quadratics, rows = self._fitted(points, values), np.arange(len(record.values))
                record.surveyed += zip(points, values, strict=True)
                for x in points:
                    record.note_change(quadratics.change(x))
                record.curvature = np.maximum(record.curvature, _MISFIT * quadratics.misfit)
                peaks = [
                    quadratics.peaks(rows, sign, x[:, None])[:, 0] for sign, x in zip(SIGNS, extremes, strict=True)
                ]
                if self.sketch is not None:
                    record.curvature[record.curvature <= _MISFIT * self.sketch.noise] = 0
                flat = (record.curvature <= record.rounding)[:, None]
                extremes = [np.where(flat, *pair) for pair in zip(extremes, peaks, strict=True)]
                if self.sketch is not None:
                    self._search_by_sketch(extremes, quadratics)
                    heights, bounds = SIGNS[:, None, None] * values, record.height + record.precision()
                    self._in_bulk(points[(heights > bounds[:, None]).any((0, 2))])
                    return
                points = points[:0]
        record.make(self._searches(extremes) + self._surveys(points))

    def _search_by_sketch(self, extremes: Sequence[np.ndarray], quadratics: survey.Quadratics) -> None:
        """Solve at the extremes in bulk, and search only from those where the sketch's gradient promises more."""
        assert self.sketch is not None
        record, starts, climbing = self.record, np.array([each.start for each in self._searches(extremes)]), []
        solved = self._in_bulk(starts)  # which tells the intervals' widths, and so the precision to search to
        gradients = self.sketch.gradients(starts, quadratics.hessian.diagonal(axis1=1, axis2=2))
        for search, values, gradient in zip(self._searches(extremes), solved, gradients, strict=True):
            known = np.isfinite(values).all() and np.isfinite(gradient).all()
            if known and all(is_at_rest(record.problem, goal, search.start, gradient) for goal in search.goals):
                record.read(Log(ends=[(goal, goal.sign * values[goal.row], CONVERGED) for goal in search.goals]))
            else:
                climbing.append(search)
        record.make(climbing)

    def _begin_with_many(self) -> None:
        record, region = self.record, self.region
        record.make(self._searches(self._linear_extremes()) + self._surveys(region.scatter(3, self.generator)))
        # A random point shows 1/√dimension of the curvature along one axis. The change that it makes to the
        # gradient points along that axis, as in the power method.
        rows = record.with_curvature_over(HIGH_CURVATURE / 2 / region.dimension**0.5)
        record.make(self._surveys(region.farthest(record.change[rows])))

    def _follow_curvature(self, rows: np.ndarray) -> None:
        """Survey more points, and follow each change of gradient for as long as it grows."""
        record, region = self.record, self.region
        record.make(self._surveys(region.scatter(24, self.generator)))
        probed = np.zeros_like(record.curvature)
        for _ in range(4):
            growing, probed = rows[record.curvature[rows] > 1.2 * probed[rows]], record.curvature.copy()
            record.make(self._surveys(np.vstack([region.farthest(sign * record.change[growing]) for sign in SIGNS])))

    def _try_other_corners(self, rows: np.ndarray) -> None:
        """Where inputs interact, the best corner need not be the one that any gradient points to."""
        record, region = self.record, self.region
        starts = [[record.where[side, row, None] for row in rows] for side in (0, 1)]
        count, width = 3 * survey.terms(region) + 200, len(survey.varying(region))
        if 2 * count < self.allowance and width <= _MOST_FITTED:
            points = survey.corners(region, count, self.generator)
            values = self._in_bulk(points)
            if np.isnan(values).any(1).mean() < 0.5:
                quadratics, scattered = self._fitted(points, values), np.tile(points[:_STARTS], (len(rows), 1, 1))
                for side, sign in enumerate(SIGNS):
                    for k, peaks in enumerate(quadratics.peaks(rows, sign, scattered)):
                        highest = points[np.argsort(-sign * values[:, rows[k]])[:2]]
                        starts[side][k] = np.vstack([starts[side][k], _distinct(peaks)[:_CLIMBS], highest])
        for rank in range(3 + _CLIMBS):
            for side, own in enumerate(starts):
                for row, points in zip(rows, own, strict=True):
                    if rank < len(points):
                        self._climb(side, row, points[rank])

    def _climb(self, side: int, row: int, x: np.ndarray) -> None:
        """Go to the best neighbouring corner for as long as it is higher, and the allowance lasts."""
        while (key := x.tobytes() + bytes([side]) + int(row).to_bytes(4)) not in self.tried:
            self.tried.add(key)
            if 2 * len(survey.varying(self.region)) > self.allowance:
                return
            points = np.vstack([x, survey.neighbours(self.region, x)])
            x = points[np.nan_to_num(SIGNS[side] * self._in_bulk(points)[:, row], nan=-np.inf).argmax()]


def _distinct(points: np.ndarray) -> np.ndarray:
    """The points in order, without those that all but repeat an earlier one."""
    extent = np.ptp(points, axis=0)
    rounded = np.round(4 * points / np.where(extent > 0, extent, 1))
    return points[np.sort(np.unique(rounded, axis=0, return_index=True)[1])]
