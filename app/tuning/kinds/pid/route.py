"""The best walk through forecast readings, found by a beam search over certified steps."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.pid.optimum import lowest
from app.safety.limits import Limit
from app.safety.region import Region
from app.safety.space import Floats, Mask

Rows = NDArray[np.intp]

_BEAM = 20
_WAYS = 8
"""Random steps tried from each stop, beside those along the axes."""
_FIRST_WAYS = 500
"""The same from all witnesses together. The first step is the one that is taken, so it gets the most care."""
_PATIENCE = 26
"""Steps without a better ending, after which the search is given up."""
_DETOUR = 9
_QUICK_GAIN = 0.25
_CELL = 0.4
"""Coordinates closer than this count as one neighbourhood."""
_CLEARANCE = 0.01
_TRIES = 4


class Expected(NamedTuple):
    readings: Floats
    losses: Floats
    allowed: Mask


@dataclass(frozen=True)
class _Stops:
    """Walks of equal length, one row each, and what is expected at their ends."""

    walks: Floats
    """Coordinates, by walk and step. Step 0 is a witness."""
    readings: Floats
    losses: Floats

    @property
    def places(self) -> Floats:
        return self.walks[:, -1]

    def take(self, rows: Rows | Mask) -> "_Stops":
        return _Stops(*(getattr(self, each.name)[rows] for each in fields(self)))


@dataclass(frozen=True)
class Router:
    """For a region with one limit and log scales. A loss is the logarithm of the objective."""

    region: Region
    starts: Floats
    """The coordinates of the readings to set out from."""
    readings: Floats
    expect: Callable[[Floats, int], Expected]
    """At these places, as the last of so many more trials."""
    snap: Callable[[Floats], Floats]
    generator: np.random.Generator

    def best(self, loss: float, enough: float, price: float, most_trials: int) -> Floats:
        """The coordinates of the shortest walk that ends within `enough` of the best. Empty if `loss` is there.

        The best walk is the one with the lowest loss after a `price` for each trial.
        """
        stops, visited = self._witnesses(), dict[bytes, float]()
        endings, best = [(loss, stops.places[:0])], 0
        for trials in range(1, most_trials + 1):
            # No longer walk can pay once the ideal itself would not.
            if self._ideal[1] + price * trials + enough / 2 > endings[best][0] + price * best:
                break
            stops = self._onward(stops if trials == 1 else stops.take(self._beam(stops, visited)))
            if not len(stops.walks) or trials - best > _PATIENCE:
                break
            endings.append((stops.losses.min(), stops.walks[stops.losses.argmin(), 1:]))
            if endings[-1][0] + price * trials < endings[best][0] + price * best:
                best = trials
        walk = next(walk for reached, walk in endings if reached <= endings[best][0] + enough)
        # Whoever stops during a long detour should already have the gain that one trial can give.
        return endings[1][1] if len(walk) > _DETOUR and endings[1][0] < loss - _QUICK_GAIN else walk

    def around(self) -> Floats:
        """A sample of the ground that the readings certify."""
        ends = self._onward(self._witnesses()).walks
        shares = self.generator.random((len(ends), 1))
        return np.vstack([ends[:, 1], self.snap(ends[:, 0] + shares * (ends[:, 1] - ends[:, 0]))])

    @property
    def _limit(self) -> Limit:
        return self.region.limits[0]

    def _witnesses(self) -> _Stops:
        return _Stops(self.starts[:, None], self.readings, self.expect(self.starts, 0).losses)

    def _beam(self, stops: _Stops, visited: dict[bytes, float]) -> Rows:
        """The stops to go on from. `visited` keeps the most room that any has had in each neighbourhood."""
        rooms = self._limit.margin(stops.readings)
        usable = np.flatnonzero(rooms > 0)
        if len(usable) <= _BEAM // 2:
            return usable
        losses, reaches = stops.losses[usable], np.log(rooms[usable])
        # Half are the trade-offs between a good objective now and room for long steps.
        weights = np.append(0, np.geomspace(0.02, 10, _BEAM // 2))[:, None]
        chosen = dict.fromkeys(usable[(losses - weights * reaches).argmin(axis=1)].tolist())
        # Some are those with the fewest steps left to the ideal, however poor they are now.
        places = stops.places[usable]
        left = np.log(
            self._limit.cost(places, stops.readings[usable], places + (self._ideal[0] - places) / 100)
        )
        chosen |= dict.fromkeys(usable[(left - weights[[0, 3, 5, 6, 7]] * reaches).argmin(axis=1)].tolist())
        # The rest explore, which is how a detour is found.
        cells = np.floor(stops.places / _CELL).astype(np.int64)
        for row in usable[np.argsort(losses - reaches)].tolist():
            if len(chosen) >= _BEAM:
                break
            if rooms[row] > 1.1 * visited.get(cell := cells[row].tobytes(), 0):
                visited[cell], chosen[row] = rooms[row], None
        return np.array(list(chosen))

    def _onward(self, stops: _Stops) -> _Stops:
        """One trial further. Staying put is a step too, as another log narrows a wide interval."""
        roomy = stops.take(self._limit.margin(stops.readings) > 0)
        origins, places = roomy, roomy.places
        if len(places):
            parents, steps = self._steps(roomy)
            origins = roomy.take(parents)
            places = self.snap(self._inside(origins.places + steps))
            kept = steps.any(axis=1) & (self._limit.slack(origins.places, origins.readings, places) > 0)
            kept &= np.all(
                (places > self.region.space.low - 1e-9) & (places < self.region.space.high + 1e-9), 1
            )
            origins, places = origins.take(kept), places[kept]
        before, places = np.vstack([origins.walks, stops.walks]), np.vstack([places, stops.places])
        expected = self.expect(places, before.shape[1])
        reached = _Stops(
            np.concatenate([before, places[:, None]], axis=1), expected.readings, expected.losses
        )
        return reached.take(expected.allowed & np.isfinite(reached.losses))

    def _steps(self, stops: _Stops) -> tuple[Rows, Floats]:
        """Steps that the stops would certify, and the row that each sets out from."""
        count, length, size = stops.walks.shape
        axes = np.tile(np.vstack([np.eye(size), -np.eye(size)]), (count, 1))
        owners = np.repeat(np.arange(count), 2 * size)
        spans = self._longest(stops.take(owners), axes, 1e-4, 3.0)

        parents = np.arange(max(_FIRST_WAYS * (length == 1), _WAYS * count)) % count
        origins, reach = stops.take(parents), spans.reshape(count, 2, size)[parents]
        # Some moves are certified far and others hardly at all, so each axis is drawn to its own scale.
        draws = self.generator.normal(size=origins.places.shape)
        draws *= self.generator.random(draws.shape) ** 2 + 1e-3
        draws /= np.linalg.norm(draws, axis=1, keepdims=True)
        ways = draws * np.where(draws > 0, reach[:, 0], reach[:, 1])
        if length > 1:
            onward = self.generator.random((len(ways), 1)) < 0.5
            ways = np.where(onward, origins.places - origins.walks[:, -2] + ways / 2, ways)
        toward = self._ideal[0] - stops.places
        toward *= (spans.reshape(count, -1).mean(axis=1) / (np.linalg.norm(toward, axis=1) + 1e-9))[:, None]
        ways = np.vstack([axes * spans[:, None], toward, ways])
        parents = np.concatenate([owners, np.arange(count), parents])
        # Most go as far as they may; one in six stops short.
        shares = np.minimum(1, 6 * self.generator.random(len(ways)))
        return parents, ways * (shares * self._longest(stops.take(parents), ways, 0.1, 10.0))[:, None]

    def _longest(self, origins: _Stops, ways: Floats, least: float, most: float) -> Floats:
        """The largest multiple of each way that its origin certifies, or 0 if that is below `least`."""
        rooms = self._limit.margin(origins.readings) - 4 * self.region.guard(self._limit)
        found, tried = np.zeros(len(ways)), np.full(len(ways), np.sqrt(least * most))
        # The cost of a step is nearly in proportion to its length.
        for _ in range(_TRIES):
            ends = self._inside(origins.places + tried[:, None] * ways)
            costs = self._limit.cost(origins.places, origins.readings, ends)
            found = np.where(costs < rooms, np.maximum(found, tried), found)
            tried = np.clip(tried * np.where(np.isinf(costs), 0.4, 0.98 * rooms / costs), least, most)
        return found

    def _inside(self, places: Floats) -> Floats:
        return np.clip(places, *self._box)

    @cached_property
    def _ideal(self) -> tuple[Floats, float]:
        """The best place that a walk of any length could end at, and its loss."""

        def loss(places: Floats) -> Floats:
            expected = self.expect(places, _DETOUR)
            provable = np.isfinite(self._limit.cost(places, expected.readings, places))
            reachable = expected.allowed & provable & (self._limit.margin(expected.readings) > 0)
            return np.where(reachable, expected.losses, 1e3 - expected.readings)

        place, reached = lowest(loss, self.starts[loss(self.starts).argmin()], *self._box)
        return place, min(reached, float(self.expect(self.starts, 0).losses.min()))

    @cached_property
    def _box(self) -> tuple[Floats, Floats]:
        """Short of the faces that no trial has reached: a rig that rounds could not report from there."""
        space, tried = self.region.space, self.region.coordinates
        low, high = space.low + _CLEARANCE, space.high - _CLEARANCE
        return np.minimum(low, tried.min(axis=0)), np.maximum(high, tried.max(axis=0))
