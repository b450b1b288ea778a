"""Rough values and gradients, from a cheaper method's draws. They show where to look, and are never a bound."""

from typing import NamedTuple

import numpy as np

from johansen.uncertainty.regions.shapes import Region
from johansen.uncertainty.regions.survey import varying
from johansen.uncertainty.response import Anchor

_NUDGE = 0.01  # of the way from the centre to an input's extreme


class Rough(NamedTuple):
    """A solution at a region's centre by a method whose draws are cheap."""

    anchor: Anchor
    noise: np.ndarray  # in each output


class Sketch:
    """Some `outputs` of a rough solution. All are NaN at a point that it cannot solve."""

    def __init__(self, rough: Rough, region: Region, outputs: np.ndarray) -> None:
        self.rough, self.noise, self.outputs = rough.anchor, rough.noise[outputs], outputs
        self.centre, self.inputs = region.centre, varying(region)
        axes = np.eye(len(self.centre))[self.inputs]
        highest, lowest = ((region.farthest(sign * axes) * axes).sum(1) for sign in (1, -1))
        self.sizes = _NUDGE * np.where(highest > lowest, highest - lowest, 1) / 2
        self.solves = 0

    def values(self, points: np.ndarray) -> np.ndarray:
        """Points by outputs."""
        self.solves += len(points)
        batches = np.array_split(points, -(-len(points) // self.rough.batch_size))
        return np.vstack([self.rough.nearby(batch)[:, self.outputs] for batch in batches])

    def central_gradient(self) -> np.ndarray:
        return self.gradients(self.centre[None], np.zeros((len(self.outputs), len(self.inputs))))[0]

    def gradients(self, points: np.ndarray, curvatures: np.ndarray) -> np.ndarray:
        """Points by outputs by inputs, from a nudge of each input towards the centre.

        `curvatures` are the outputs' second derivatives in each input that varies, as far as they are known.
        """
        count = len(self.inputs)
        nudges = np.where(points[:, self.inputs] > self.centre[self.inputs], -self.sizes, self.sizes)
        around = np.repeat(points[:, None], 1 + count, axis=1)
        around[:, 1 + np.arange(count), self.inputs] += nudges
        values = self.values(around.reshape(-1, len(self.centre))).reshape(len(points), 1 + count, -1)
        rises, nudges = (values[:, 1:] - values[:, :1]).transpose(0, 2, 1), nudges[:, None]
        gradients = np.zeros((len(points), len(self.outputs), len(self.centre)))
        gradients[..., self.inputs] = rises / nudges - curvatures * nudges / 2
        return gradients
