"""From one experiment to its evidence, by way of the explanation that fits it best."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.pid.estimate.agreement import agree
from app.pid.estimate.evidence import Evidence
from app.pid.estimate.experiment import Experiment
from app.pid.estimate.explanation import Explanation
from app.pid.estimate.family import Plants
from app.pid.estimate.fitting import Fitter
from app.pid.estimate.noise import noise_shape
from app.pid.estimate.upsets import Upset
from app.pid.estimate.valve import Valves

_PASSES = 3
_FEW_CYCLES = 8
_LOAD_PRICE = 12.0
"""A load's moment and size were chosen to fit, which its deviance does not count."""
_RULED_OUT = 11.0
"""As for plants, about 3.3 standard deviations."""
_INCREDIBLE = 1e6
_PRICE_OF_ODDS = 25.0
"""What counts against an explanation by which the plant is not that of the earlier logs."""
_ALIASED = 0.6
"""In a log slower than its controller: the share of white noise that is taken to come from between rows."""


class Distilled(NamedTuple):
    evidence: Evidence
    upsets: tuple[Upset, ...]
    noise: float
    """All that the fit leaves, as a standard deviation in shares of the step."""
    strength: float
    """How far the response stands above that noise, in standard deviations."""
    at_odds: bool = False
    """With most of the hints."""
    excused: bool = False
    """The evidence allows for a load that only the earlier logs point to."""
    rival: Evidence | None = None
    """With one load more or less, where the log leaves that open. A bound must hold by this too."""


def distil(experiment: Experiment, hints: Sequence[Evidence], excusable: bool) -> Distilled:
    """`hints` give further plants, and a ripple, to start the search from.

    A load early in the response can pass for part of the plant. So where the log is at odds with the hints, and is
    `excusable`, a load is sought that would bring it in line.
    """
    model = _first_explanation(experiment, hints)
    valves = model.valves()
    model = _converged(model, valves)
    found = _distilled(model, valves)
    if not hints:
        # No other log checks the first, so a load that it does not rule out must be allowed for.
        rival = model.with_load_against(model.plant)
        if rival and _score(rival) < _score(model) + _RULED_OUT:
            return found._replace(rival=_distilled(rival, valves).evidence)
        return found
    at_odds = _at_odds(found.evidence, hints)
    if at_odds and excusable and (excused := _excused(model, valves, hints)):
        return excused._replace(excused=True, rival=found.evidence)
    return found._replace(at_odds=at_odds)


def _excused(model: Explanation, valves: Valves, hints: Sequence[Evidence]) -> Distilled | None:
    """With a load that brings the log in line with the hints, if one fits well enough."""
    rivals = filter(None, (model.with_load_against(each.own.in_unit(model.plant.unit)) for each in hints))
    if (rival := min(rivals, key=_score, default=None)) is None:
        return None
    rival = _converged(rival, valves)
    if _score(rival) > _score(model) + _PRICE_OF_ODDS:
        return None
    found = _distilled(rival, valves)
    return None if _at_odds(found.evidence, hints) else found


def _at_odds(evidence: Evidence, hints: Sequence[Evidence]) -> bool:
    return sum(not agree([hint, evidence]) for hint in hints) > len(hints) / 2


def _converged(model: Explanation, valves: Valves) -> Explanation:
    for _ in range(_PASSES):
        before, model = model, _improved(model.with_slack(valves))
        if model.upsets == before.upsets and model.noise_change(before) < 0.4:
            break
    return model


def _distilled(model: Explanation, valves: Valves) -> Distilled:
    experiment, trend = model.experiment, model.experiment.trend
    model = model.with_slack(valves).with_noise().with_ringing()
    power = model.residuals**2 * model.variances
    shape = noise_shape(
        experiment.nodes.imag,
        experiment.rates,
        power,
        model.variances,
        _ALIASED * experiment.unlogged,
        trend.least_noise,
    )
    evidence = model.changed(model.upsets, model.variances * max(model.unevenness, model.doubt)).evidence
    own = Fitter([evidence], model.plant.unit).refined(model.plant, 4)
    size, rate = max(
        ((each.size, each.place) for each in model.upsets if each.kind == "ripple"), default=(0, 0)
    )
    slack = np.ptp(model.slack.driving) / valves.move if model.slack else 0.0
    crookedness = float(np.hypot(slack, trend.stairs.height * 1.5 if trend.stairs else 0))
    evidence = replace(evidence, own=own.plants, noise=shape, ripple=(rate, size), crookedness=crookedness)
    return Distilled(
        replace(evidence, misfit=float(own.misfits[0]) + evidence.own_noise_misfit),
        model.upsets,
        float(np.sqrt(power.sum() / len(trend))),
        model.strength,
    )


def _first_explanation(experiment: Experiment, hints: Sequence[Evidence]) -> Explanation:
    trend, unit = experiment.trend, experiment.trend.response_time
    size = abs(complex(experiment.controller.response(np.array([1j / unit]))[1][0]))
    guess = Plants.first_order(np.array([0.6 / size]), np.array([0.5]), np.array([0.1]), unit)
    wander = 3e-5 * unit / trend.interval / (0.1 + (experiment.rates * unit) ** 2)
    model = Explanation(experiment, guess, max(trend.noise, 5 * trend.least_noise) ** 2 + wander)
    rate, amplitude = max((each.ripple for each in hints), key=lambda ripple: ripple[1], default=(0.0, 0.0))
    # A test of a few cycles cannot tell a ripple from a resonance, but a longer one before it could.
    if 0 < rate * trend.duration < 2 * np.pi * _FEW_CYCLES:
        model = replace(model, upsets=(Upset("ripple", rate, amplitude),))
    plant = model.fitter.first_guess(size, trend.time_to(0.1) / unit)
    # A ripple is taken out before a richer plant can pass it off as ringing.
    found = [replace(model, plant=plant).with_noise().with_ripples()]
    if hints:
        hinted = model.fitter.refined(Plants.joined([each.own.in_unit(unit) for each in hints])).best.plants
        found.append(replace(model, plant=hinted).settled().with_ripples())
    return min(found, key=_score)


def _improved(model: Explanation) -> Explanation:
    found = _with_other_plants(model)
    if loaded := found[0].with_load():
        # A faint load may only stand in for a plant that the search missed while the noise seemed larger.
        found += [loaded.settled(), *(_with_other_plants(found[0]) if loaded.doubt > model.doubt else [])]
    return min(found, key=_score)


def _with_other_plants(model: Explanation) -> list[Explanation]:
    """What a plant misses passes for noise or a load, and then nothing calls for a richer plant.

    So the richest plant competes with the one that earns its order, each under noise of its own.
    """
    fits = model.fitter.search(model.plant, float(model.experiment.nodes[-1].imag))
    best, richest = fits.best, fits.take([int(np.argmin(fits.misfits + fits.prices))])
    found = [replace(model, plant=best.plants).settled().with_ripples()]
    if richest.misfits[0] < best.misfits[0] - 3:
        found.append(replace(model, plant=richest.plants).settled())
    return found


def _score(model: Explanation) -> float:
    loads = sum(each.kind == "load" for each in model.upsets)
    price = 2 * model.plant.free.sum() + _LOAD_PRICE * loads + _INCREDIBLE * (not model.credible)
    return float(model.smooth_deviance + price)
