"""The plants that all of a session's logs allow, and the interval that they leave for a margin."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.logs.log import Floats
from app.pid.controller import Complex
from app.pid.estimate import family as f
from app.pid.estimate.agreement import SOME_DISCORD, agree, discord
from app.pid.estimate.evidence import USUAL_BEND, Evidence
from app.pid.estimate.family import Plants
from app.pid.estimate.fitting import SPREADS, Fits, Fitter
from app.pid.estimate.worst_case import TRUST, Worst, WorstCase
from app.pid.performance import is_stable
from app.pid.plant import Plant

_DEVIATIONS = 3.3
_REPEATED_ERROR = 0.25
"""Of the best fit's own error."""
_REPEATED_TIMING = 0.05
"""Of a row."""
_CROOKED_DOUBT = 0.3
_FIRST_LOGS_DOUBT = 0.25
"""Of their own. Gentle tests say little about bold gains, so all of it would hold most sessions back."""
_FAIR_SHORTFALL = 20.0
_DISTANCE_PRICE = 2.0
_LEAST_DOUBT = 0.01
"""A share of the plant's gain that no number of logs removes."""


class Interval(NamedTuple):
    """Of a modulus margin."""

    low: float
    estimate: float
    high: float

    def below_estimate(self, share: float) -> float:
        """That share of the way from the estimate to the low end."""
        return self.estimate - share * (self.estimate - self.low)


@dataclass(frozen=True, eq=False)
class Belief:
    logs: Sequence[Evidence]
    """Oldest first."""
    unlogged_time: float = 0.0
    """Seconds of each row's interval in which the controller scans unseen."""
    given_rates: Floats | None = None
    _worsts: dict[bytes, Worst] = field(default_factory=dict)

    @cached_property
    def rates(self) -> Floats:
        if self.given_rates is not None:
            return self.given_rates
        slowest = min(log.nodes[0].real for log in self.logs) / 20
        top = self._fastest
        return np.geomspace(slowest, top, int(np.clip(60 * np.log10(top / slowest), 60, 500)))

    def plant(self, feedback: Complex) -> Plant:
        """The best fit. Its doubt holds its own error, its rivals, and the worst plants for this controller."""
        if (agreeing := self._agreeing) and len(agreeing.logs) > 1:
            return agreeing.plant(feedback)
        best, s = self._best, 1j * self.rates
        gain, slopes = best.plants.response_and_slopes(s)
        covariance = np.linalg.inv(best.information[0] / self.discord + np.diag(TRUST * SPREADS**-2.0))
        variance = np.sum(slopes[0].conj() * (covariance @ slopes[0]), axis=0).real
        others = Plants.joined([self._rivals.plants, self._worst(feedback).plants]).response(s)
        radii = np.maximum(_DEVIATIONS * np.sqrt(variance), np.abs(others / gain - 1).max(axis=0))
        radii = np.hypot(radii, self._doubts(best.plants)[0])
        bands = np.array_split(np.arange(len(radii)), min(len(radii), 40))
        doubts = [
            (float(self.rates[band[len(band) // 2]]), float(f"{radii[band].max():.3g}")) for band in bands
        ]
        return replace(best.plants.plant(0), doubts=tuple(doubts))

    def margin(self, feedback: Complex) -> Interval:
        """For a controller with this response at `rates`.

        Where logs disagree, many old ones must not outvote the newest, which alone ran under these gains. Nor is
        an old one dropped: the margin is never put above that of them all. And bolder gains may bring out a fault
        that misleads every later log alike, so it is not put above that of the first logs either.
        """
        low, estimate, high = whole = self._margin(feedback)
        if agreeing := self._agreeing:
            own = agreeing._margin(feedback)
            low = min(own.low, whole.below_estimate(1 / len(agreeing.logs) ** 2))
            estimate, high = min(own.estimate, estimate), max(own.high, high)
        if first := self._first:
            low = min(low, first._margin(feedback).below_estimate(_FIRST_LOGS_DOUBT))
        return Interval(low, estimate, high)

    @property
    def _divided(self) -> bool:
        return self.given_rates is None and self.discord >= SOME_DISCORD

    @cached_property
    def _first(self) -> "Belief | None":
        """From the logs before the first that disagreed. None if all agree, or if only one came before it."""
        if not self._divided:
            return None
        count = 1
        while count + 1 < len(self.logs) and agree(self.logs[: count + 1], self._best.plants):
            count += 1
        return Belief(self.logs[:count], self.unlogged_time, self.rates) if count > 1 else None

    @cached_property
    def _agreeing(self) -> "Belief | None":
        """From the newest log and those that agree with it. None if all do."""
        if not self._divided:
            return None
        *earlier, newest = self.logs
        kept = [log for log in earlier if agree([log, newest], self._best.plants)]
        return Belief([*kept, newest], self.unlogged_time, self.rates) if len(kept) < len(earlier) else None

    def _margin(self, feedback: Complex) -> Interval:
        with np.errstate(all="ignore"):
            rivals = self._rivals
            seen = self._search(feedback).look(rivals.plants, rivals.information, self._budgets)
            odds = np.exp(-self._shortfalls(rivals) / 2)
            estimate = float(odds @ seen.margins / odds.sum())
            best = int(np.argmin(np.abs(self._shortfalls(rivals))))
            repeated = self._pooled_share * _REPEATED_ERROR * max(seen.padded[best] - seen.lows[best], 0)
            low = min(self._worst(feedback).margin - repeated, estimate)
            # A crossing stops the session, so it must not rest on a detail that a simpler fit does without.
            fits = self._fits
            fair = fits.plants.take(np.flatnonzero(self._shortfalls(fits) < _FAIR_SHORTFALL))
            loops = fair.response(1j * self.rates) * feedback
            high = max(seen.highs.max(), np.max(np.abs(1 + loops).min(axis=1) * is_stable(loops)))
            return Interval(max(low, 0.0), estimate, float(np.clip(high, estimate, 1)))

    def _worst(self, feedback: Complex) -> Worst:
        if (key := feedback.tobytes()) not in self._worsts:
            with np.errstate(all="ignore"):
                self._worsts[key] = self._search(feedback).worst(self._rivals, self._budgets)
        return self._worsts[key]

    def _search(self, feedback: Complex) -> WorstCase:
        return WorstCase(self._fitter, self.rates, feedback, self.discord, self._doubts, self._price)

    @cached_property
    def _budgets(self) -> Floats:
        """By how much each rival's misfit may rise before the logs rule it out."""
        return np.asarray(np.minimum(_DEVIATIONS**2 - self._shortfalls(self._rivals), _DEVIATIONS**2))

    @cached_property
    def gain_offsets(self) -> tuple[Floats, Floats]:
        """The logarithm of each log's own gain against the pooled plant's, and its standard error."""
        offsets, errors = [], []
        for residuals, slopes in self._fitter.residuals(self._best.plants)[:-1]:
            given = slopes[0, [f.GAIN, f.DELAY]]
            covariance = np.linalg.inv(given @ given.T + 1e-6 * np.eye(2))
            offsets.append(-(covariance @ given @ residuals[0])[0])
            errors.append(np.sqrt(covariance[0, 0]))
        return np.array(offsets), np.array(errors)

    @cached_property
    def discord(self) -> float:
        """The variance by which the logs disagree, over what their noise explains. It is at least 1."""
        return discord(self._best.misfits[0], self.logs)

    @property
    def _pooled_share(self) -> float:
        """Pooling takes the logs' errors as independent. Backlash and a historian's timing err alike in each."""
        return 1 - 1 / len(self.logs)

    def _doubts(self, plants: Plants) -> Floats:
        """By plant and rate: the share of the response that no number of logs makes sure.

        What is not linear in a loop is allowed for only in part, alike in every log. Slack and stairs blur small
        swings most, and the height of a resonance is read from those.
        """
        timing = self._pooled_share * _REPEATED_TIMING * np.minimum(self.unlogged_time * self.rates, np.pi)
        crookedness = np.mean([log.crookedness for log in self.logs]) * plants.sharpness(self.rates)
        return np.asarray(np.hypot(self._gain_doubt, _CROOKED_DOUBT * crookedness) + timing)

    @cached_property
    def _gain_doubt(self) -> float:
        """A gain that differs from log to log, or over the step, stays uncertain however many logs there are."""
        offsets, errors = self.gain_offsets
        bend = USUAL_BEND * np.linalg.norm(self._fitter.residuals(self._best.plants)[-1][0])
        # A difference that later logs do not repeat was that one test's fault.
        ages = np.maximum(np.arange(len(offsets))[::-1], 1)
        differing = np.max((np.abs(offsets) - 2 * errors) / ages**2, initial=0)
        return float(np.linalg.norm([_LEAST_DOUBT, _CROOKED_DOUBT * bend, differing]))

    @cached_property
    def _rivals(self) -> Fits:
        fits = self._fits
        return fits.take(np.flatnonzero(self._shortfalls(fits) < _DEVIATIONS**2))

    def _shortfalls(self, fits: Fits) -> Floats:
        best = self._best
        prices = (fits.scores - fits.misfits) - (best.scores - best.misfits)
        return np.asarray(
            (fits.misfits - best.misfits) / self.discord + prices + self._far_fetched(fits.plants)
        )

    def _far_fetched(self, plants: Plants) -> Floats:
        """The price of a resonance that the best fit lacks, and that is far faster than the loop can be."""
        return np.asarray(
            _DISTANCE_PRICE * np.log(np.maximum(plants.peaks(self.rates) / self._usual_top, 1)) ** 2
        )

    def _price(self, plants: Plants) -> Floats:
        return self._far_fetched(plants) + self._fitter.unseen_price(plants)

    @cached_property
    def _usual_top(self) -> float:
        best = self._best.plants
        return max(best.plant(0).half_turn, float(best.peaks(self.rates)[0]))

    @cached_property
    def _best(self) -> Fits:
        return self._fits.best

    @cached_property
    def _fits(self) -> Fits:
        fitter = self._fitter
        starts = Plants.joined([log.own.in_unit(fitter.unit) for log in reversed(self.logs[-3:])])
        with np.errstate(all="ignore"):
            return fitter.with_hidden_resonances(fitter.search(starts, self._fastest), self._fastest)

    @cached_property
    def _fitter(self) -> Fitter:
        return Fitter(self.logs, min(log.own.unit for log in self.logs))

    @property
    def _fastest(self) -> float:
        return max(float(log.nodes[-1].imag) for log in self.logs)
