"""Bends planned transfers so that the craft keep their distance.

Where two paths pass too close, a plane is put between them at that moment, and one craft's
linear program is solved again with it. Of the two, the craft with the cheaper detour takes it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formation_ros.guidance.transfer.fuel import FuelProblem, lengths
from formation_ros.guidance.transfer.model import Linearised
from formation_ros.guidance.transfer.shooting import ROOM, corrected, near
from formation_ros.kernels.struct import Array
from formation_ros.kernels.vector import perpendicular, vec3

_MARGIN, _AIM = 1.1, 1.15  # Of the distance: what a plan keeps, and where a plane is put
_UNSTATED = 0.1  # Of a pair's distance at the nearer end, where no distance is stated ...
_MOST_UNSTATED = 10.0  # ... up to this, in m
_CHORDS = 4  # To a piece
_ROUNDS, _NEW_PLANES = 30, 12


class Pass(NamedTuple):
    """A moment at which a craft is too close to another body."""

    other: int
    place: float  # In pieces from the start
    direction: Array  # Away from the other
    distance: float  # m
    wanted: float


def _hermite(share: Array | float, h: Array | float) -> list[Array | float]:
    """The weights of a piece's first position and velocity, and of its last."""
    rest = 1.0 - share
    ends = rest**2 * (1.0 + 2.0 * share), share**2 * (1.0 + 2.0 * rest)
    return [ends[0], h * share * rest**2, ends[1], -h * rest * share**2]


class Traffic:
    """The knots of every body during one transfer. The craft that move come first."""

    def __init__(self, times: Array, paths: list[Array], keep_outs: list[float | None]) -> None:
        self._h, self._keep_outs = np.diff(times), keep_outs
        self._paths = list(paths)
        self._boxes = np.array([self._box(knots) for knots in paths])

    def _points(self, knots: Array) -> Array:
        """The ends of the chords that stand for the path."""
        weights = _hermite(np.arange(_CHORDS)[:, None] / _CHORDS, self._h[:, None, None])
        parts = knots[:-1, :3], knots[:-1, 3:], knots[1:, :3], knots[1:, 3:]
        points = sum(weight * part[:, None] for weight, part in zip(weights, parts, strict=True))
        return np.vstack([np.reshape(points, (-1, 3)), knots[-1, :3]])

    def _box(self, knots: Array) -> Array:
        points = self._points(knots)
        return np.array([points.min(axis=0), points.max(axis=0)])

    def replace(self, craft: int, knots: Array) -> None:
        self._paths[craft], self._boxes[craft] = knots, self._box(knots)

    def passes(self, craft: int, knots: Array) -> list[Pass]:
        """If the craft flew these knots. The worst comes first."""
        low, high = self._box(knots)
        gaps = np.maximum(self._boxes[:, 0] - high, low - self._boxes[:, 1]).max(axis=1)
        reach = _MARGIN * max(_MOST_UNSTATED if k is None else k for k in self._keep_outs)
        others = (other for other in np.flatnonzero(gaps < reach).tolist() if other != craft)
        found = [close for other in others for close in self._passes(craft, knots, other)]
        return sorted(found, key=lambda close: close.distance / close.wanted)

    def _passes(self, craft: int, knots: Array, other: int) -> list[Pass]:
        points = self._points(knots - self._paths[other])
        ends = float(lengths(points[[0, -1]]).min())
        stated = [k for k in (self._keep_outs[craft], self._keep_outs[other]) if k is not None]
        wanted = max(stated, default=min(_UNSTATED * ends, _MOST_UNSTATED))
        wanted = min(wanted, 0.99 * ends / _AIM)  # No plan can move its own ends
        chords = np.diff(points, axis=0)
        along = -np.einsum("ki,ki->k", points[:-1], chords) / (lengths(chords) ** 2 + 1e-300)
        shares = np.clip(along, 0.0, 1.0)
        nearest = points[:-1] + shares[:, None] * chords
        distances = lengths(nearest)
        around = np.pad(distances, 1, constant_values=np.inf)
        dips = (distances < _MARGIN * wanted) & (distances < around[:-2])
        found = []
        for k in np.flatnonzero(dips & (distances <= around[2:])).tolist():
            away = nearest[k] / (distances[k] + 1e-300)
            if distances[k] < 1e-6 * wanted:  # Head on: any side will do
                away = np.array(perpendicular(vec3(chords[k])))
            found.append(Pass(other, (k + shares[k]) / _CHORDS, away, float(distances[k]), wanted))
        return found

    def _planes(self, passes: list[Pass]) -> tuple[dict[int, Array], Array]:
        """Weights on the craft's knots, and the least that each sum may be."""
        weights: dict[int, Array] = {}
        least = np.array([_AIM * close.wanted for close in passes])
        for row, close in enumerate(passes):
            piece = min(int(close.place), len(self._h) - 1)
            shape = np.array(_hermite(close.place - piece, self._h[piece]))
            for knot, weight in enumerate(np.outer(shape, close.direction).reshape(2, 6), piece):
                weights.setdefault(knot, np.zeros((len(passes), 6)))[row] = weight
                least[row] += weight @ self._paths[close.other][knot]
        return weights, least

    def detour(self, craft: int, model: Linearised, caps: Array) -> Linearised | None:
        """A path that is clear of all the others as they stand, or None if none is found."""
        planes: list[Pass] = []
        for _ in range(_ROUNDS):
            if not model.finite:
                break
            passes = self.passes(craft, model.knots)
            if not passes and near(model, FuelProblem(model.effects, caps)):
                if (flown := corrected(model, caps, programs=0)) is None:
                    break
                model, passes = flown, self.passes(craft, flown.knots)
                if not passes:
                    return model
            planes += passes[:_NEW_PLANES]
            weights, least = self._planes(planes)
            effects, coasting = model.sums(weights)
            problem = FuelProblem(np.concatenate([model.effects, effects], axis=1), ROOM * caps)
            burns = problem.solve(np.concatenate([model.change, least - coasting]))[0]
            if burns is None:
                break
            model = model.moved(burns, model.knots[-1])
        return None


def keep_apart(traffic: Traffic, models: list[Linearised], caps: list[Array]) -> list[Linearised]:
    """Each detour is clear of every path, so it undoes none before it."""
    models = list(models)
    stuck: set[int] = set()  # Those that found no detour since the last one was taken
    for craft in [*range(len(models))] * 2:
        while passes := traffic.passes(craft, models[craft].knots):
            extras = {}
            for one in {craft, passes[0].other} - stuck:
                if one >= len(models):
                    continue
                if found := traffic.detour(one, models[one], caps[one]):
                    extra = lengths(found.burns).sum() - lengths(models[one].burns).sum()
                    extras[extra, one] = found
                else:
                    stuck.add(one)
            if not extras:
                break
            _, one = cheapest = min(extras)
            models[one] = extras[cheapest]
            traffic.replace(one, models[one].knots)
            stuck.clear()
    return models
