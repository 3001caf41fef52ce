from dataclasses import astuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.pid.gains import GainError, GainForm, Gains

SIZES = st.floats(1e-3, 1e3)


@pytest.mark.parametrize(
    ("form", "values"),
    [
        ("parallel", {"kp": 2.5, "ki": 1 / 60, "kd": 60}),
        ("parallel,minutes", {"kp": 2.5, "ki": 1, "kd": 1}),
        ("ideal", {"kc": 2.5, "ti": 150, "td": 24}),
        ("ISA minutes", {"kc": 2.5, "ti": 2.5, "td": 0.4}),
        ("band,repeats", {"pb": 40, "repeats": 0.4, "td": 0.4}),
        ("ideal,repeats,seconds", {"kc": 2.5, "repeats": 1 / 150, "td": 24}),
        ("series", {"kc": 2, "ti": 120, "td": 30}),
        ("series,band,minutes", {"pb": 50, "ti": 2, "td": 0.5}),
    ],
)
def test_one_controller_in_every_form(form, values):
    gains = Gains(2.5, 1 / 60, 60)
    assert GainForm.parse(form).write(gains) == pytest.approx(values)
    assert astuple(GainForm.parse(form).read(values)) == pytest.approx(astuple(gains))


@settings(derandomize=True, max_examples=200, deadline=None)
@given(SIZES, SIZES, SIZES, st.sampled_from(["ideal", "series"]), st.tuples(*[st.booleans()] * 4))
def test_conversion_keeps_the_frequency_response(kc, ti, td, structure, flags):
    *modifiers, reverse = flags
    kc = -kc if reverse else kc
    gains = GainForm("series").read({"kc": kc, "ti": ti, "td": td})
    form = GainForm(structure, *modifiers)
    back = GainForm.parse(str(form)).read(form.write(gains))
    for s in (0.01j, 1j, 100j):
        assert back.kp + back.ki / s + back.kd * s == pytest.approx(kc * (1 + 1 / (ti * s)) * (1 + td * s))


def test_no_integral_action_has_no_ti():
    assert GainForm("ideal").write(Gains(2)) == {"kc": 2, "ti": None, "td": 0}
    assert GainForm("ideal").read({"kc": 2}) == Gains(2)


@pytest.mark.parametrize(
    ("form", "values", "message"),
    [
        ("ideal", {"kp": 1}, "has kc, ti, td, but no kp"),
        ("ideal", {"ti": 1}, "needs kc"),
        ("ideal", {"kc": 1, "ti": 0}, "ti must be above 0"),
        ("ideal", {"kc": 1, "td": -1}, "must not be negative"),
        ("band", {"pb": 0}, "pb must not be 0"),
        ("parallel", {"kp": 1, "ki": -1}, "same sign"),
        ("parallel", {"kp": float("nan")}, "kp must be"),
        ("parallel,band", {}, "ideal and series"),
        ("minutes", {}, "no gain form"),
        ("ideal,hours", {}, "no gain form"),
    ],
)
def test_bad_gains_are_named(form, values, message):
    with pytest.raises(GainError, match=message):
        GainForm.parse(form).read(values)


def test_gains_with_no_equal_in_a_form_are_refused():
    with pytest.raises(GainError, match="at least 4·td"):
        GainForm("series").write(Gains(1, 1, 1))
    with pytest.raises(GainError, match="no proportional action"):
        GainForm("ideal").write(Gains(0, 1))
