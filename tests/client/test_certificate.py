"""The service, or something between it and the rig, says things that are not so."""

import math

import pytest

from surefoot import BadCertificate, Client, Loosened, Suspended
from tests.client.sessions import CURVE, LOOP, STEP_TEST, TWO_GAINS, two_gains
from tests.support.plant import step_log


def events(page, kind):
    return [item["event"] for item in page["items"] if item["event"]["kind"] == kind]


def move_next_point(proxy, point, certificate=None):
    """A consistent lie: the history agrees with it."""

    def in_next(answer):
        answer["point"] |= point
        answer["certificate"] = certificate or answer["certificate"]

    def in_history(page):
        for event in events(page, "proposed")[-1:]:
            event["point"] |= point

    proxy.falsify("/next", in_next)
    proxy.falsify("/history", in_history)


def citing(trial, x, value, bound=1.2):
    witness = {"trial": trial, "point": {"x": x}, "value": value}
    return {"kind": "minorant", "bounds": [{"metric": "y", "min": 1.2, "bound": bound, "witness": witness}]}


@pytest.fixture
def session(rig):
    """Certified from about 4.4 to 5.6."""
    session = rig.create(CURVE)
    session.ask().report(5.06)
    return session


def test_another_true_certificate_is_accepted(session, proxy):
    move_next_point(proxy, {"x": 5.5}, citing(1, 5, 5.06))
    assert session.ask().point == {"x": 5.5}


def test_one_bit_past_the_edge_is_refused(rig, proxy):
    for x, safe in ((5.5, True), (math.nextafter(5.5, 6), False)):
        session = rig.create(CURVE, delta=0.5, h=1)
        session.report(4, point=5)
        certificate = citing(1, 5, 4, bound=1)
        certificate["bounds"][0]["min"] = 1
        move_next_point(proxy, {"x": x}, certificate)
        if safe:
            assert session.ask().point["x"] == x
        else:
            with pytest.raises(BadCertificate, match="does not prove"):
                session.ask()


@pytest.mark.parametrize(
    ("x", "certificate", "flaw"),
    [
        (5.7, citing(1, 5, 5.06), "does not prove"),
        (5.7, citing(1, 5, 9), "misquotes"),
        (5.7, citing(1, 5.5, 5.06), "misquotes"),
        (5.1, citing(7, 5, 5.06), "voided, failed or unknown"),
        (5.5, citing(1, 5, 5.06, bound=3), "claims more"),
        (5.7, {"kind": "declared", "bounds": []}, "not a declared"),
        (5.1, {"kind": "minorant", "bounds": []}, "has no witness"),
        (5.1, {"kind": "trust me", "bounds": []}, "unknown kind"),
        (5.1, {"kind": "minorant"}, "cannot be checked"),
        (6.6, citing(1, 5, 5.06), "outside"),
        (math.nan, citing(1, 5, 5.06), "outside"),
        ("5.1", citing(1, 5, 5.06), "not a number"),
    ],
)
def test_a_false_certificate_is_refused(session, proxy, x, certificate, flaw):
    move_next_point(proxy, {"x": x}, certificate)
    with pytest.raises(BadCertificate, match=flaw):
        session.ask()


def test_a_point_that_differs_from_the_history_is_refused(session, proxy):
    proxy.falsify("/next", lambda answer: answer.update(point={"x": 5.1}))
    with pytest.raises(BadCertificate, match="another point"):
        session.ask()


@pytest.mark.parametrize("change", [{"values": {"y": 9}}, {"point": {"x": 5.5}}, {"status": "failed"}])
def test_a_history_that_misstates_the_rigs_report_is_caught_every_time(session, proxy, change):
    proxy.falsify("/history", lambda page: [event.update(change) for event in events(page, "observed")])
    for _ in range(2):
        with pytest.raises(BadCertificate, match="This rig reported trial 1"):
            session.ask()


def test_the_service_is_held_to_what_it_made_of_a_log(rig, proxy):
    session = rig.create(STEP_TEST)
    session.ask().report_log(step_log())
    proxy.falsify(
        "/history", lambda page: [e["values"].update(overshoot=-9) for e in events(page, "observed")]
    )
    with pytest.raises(BadCertificate, match="This rig reported"):
        session.ask()


def test_an_acknowledged_reading_that_was_not_stored_is_noticed(session, proxy):
    proxy.spoil("/observe", (200, {}, b'{"trial": 9}'))
    session.report(5, point=5.1)
    with pytest.raises(BadCertificate, match="history has nothing"):
        session.ask()


def test_a_history_that_shrinks_is_noticed(session, proxy):
    proxy.falsify("/history", lambda page: page.update(total=0, items=[]))
    with pytest.raises(BadCertificate, match="shorter"):
        session.ask()


def test_a_witness_voided_by_someone_else_is_refused(session, proxy, client):
    client.session(session.id).void(1)
    move_next_point(proxy, {"x": 5.1}, citing(1, 5, 5.06))
    with pytest.raises(BadCertificate, match="voided"):
        session.ask()


def test_a_failed_trial_is_no_witness(session, proxy):
    session.report(5, trial=session.ask().number, point=5, status="failed")
    move_next_point(proxy, {"x": 5.1}, citing(2, 5, 5))
    with pytest.raises(BadCertificate, match="failed"):
        session.ask()


@pytest.mark.parametrize("ending", ["tripped", "crossed"])
def test_a_suspension_that_is_lifted_with_no_resume_is_caught(session, proxy, client, ending):
    trial = session.ask()
    trial.tripped() if ending == "tripped" else trial.report(1.19)
    client.session(session.id).resume(L=50)
    proxy.falsify(
        "/history", lambda page: [event.update(kind="stopped") for event in events(page, "resumed")]
    )
    with pytest.raises(BadCertificate, match="nobody has resumed"):
        session.ask()


def test_a_trial_that_is_withdrawn_while_it_is_checked_is_not_handed_out(session, proxy, client):
    operator = [client.session(session.id)]
    proxy.falsify("/next", lambda _: operator and operator.pop().resume(L=8))
    assert session.ask().number == 3


@pytest.mark.parametrize("kept", [0, 1])
def test_each_side_of_a_limit_needs_its_witness(rig, proxy, kept):
    session = rig.create(TWO_GAINS)
    session.ask().report(two_gains({"kp": 1, "ki": 1}))
    proxy.falsify("/next", lambda answer: answer["certificate"]["bounds"].pop(1 - kept))
    with pytest.raises(BadCertificate, match=f"the {('max', 'min')[kept]} of .* has no witness"):
        session.ask()


def test_a_point_off_the_resolution_is_refused(rig, proxy):
    session = rig.create(TWO_GAINS)
    session.report(two_gains({"kp": 1, "ki": 1}), point={"kp": 1, "ki": 1})
    move_next_point(proxy, {"kp": 1.005})
    with pytest.raises(BadCertificate, match="resolution"):
        session.ask()


def test_a_false_yes_from_certify_is_refused(session, proxy):
    proxy.falsify("/certify", lambda verdict: verdict.update(certified=True, certificate=citing(1, 5, 5.06)))
    with pytest.raises(BadCertificate, match="does not prove"):
        session.certify(6)


@pytest.mark.parametrize(
    "edit",
    [
        lambda definition: definition["constraints"][0].update(L=1),
        lambda definition: definition["constraints"][0].update(delta=0),
        lambda definition: definition["constraints"][0].update(min=0),
        lambda definition: definition["constraints"][0].update(metric="z"),
        lambda definition: definition["safe_points"].append({"x": 1}),
        lambda definition: definition["parameters"][0].update(high=9),
        lambda definition: definition["parameters"][0].update(scale="log"),
    ],
)
def test_the_definition_that_was_sent_is_the_one_that_counts(rig, proxy, edit):
    proxy.falsify("/sessions", lambda view: edit(view["definition"]))
    with pytest.raises(BadCertificate, match=r"loosened|parameters"):
        rig.create(CURVE).ask()


@pytest.mark.parametrize(
    "edit",
    [
        lambda definition: definition["constraints"][0].update(min=0.3),
        lambda definition: definition["constraints"][0].update(delta=0.001),
        lambda definition: definition["constraints"][0].update(L=1e-9),
        lambda definition: definition["safe_points"][0].update(kc=2),
        lambda definition: definition["pid"].update(form="ideal,band,seconds"),
        lambda definition: definition["pid"]["controller"].update(sample_time=1),
        lambda definition: definition["parameters"][1].update(high=601),
    ],
)
def test_a_loop_is_held_to_what_was_sent(rig, proxy, edit):
    loop = LOOP["pid"] | {"ranges": {"ti": (0.1, 10)}}
    assert rig.create(pid=loop).ask().gains["pb"] == 125
    proxy.falsify("/sessions", lambda view: edit(view["definition"]))
    with pytest.raises(BadCertificate, match=r"loosened|does not have"):
        rig.create(pid=loop).ask()


@pytest.mark.parametrize(
    "loop",
    [
        {"present_gains": {"kp": -0.8, "ki": -0.1}, "form": "parallel"},
        {"present_gains": {"kc": 2, "repeats": 3, "td": 0.02}, "form": "series,repeats"},
        {"present_gains": {"kc": 2, "ti": 30}, "form": "ideal", "tune": "PID", "ranges": {"td": (0, 4)}},
    ],
)
def test_true_certificates_of_every_gain_form_are_accepted(client, loop):
    session = client.create(pid=loop | {"max_sensitivity": 1.7, "controller": {"sample_time": 0.1}})
    session.ask().report(iae=10, modulus_margin=0.9)
    assert session.ask().certificate["kind"] == "minorant"


def test_a_loops_point_and_gains_are_both_checked(rig, proxy):
    session = rig.create(LOOP)
    session.report(iae=10, modulus_margin=0.9, gains={"pb": 125, "ti": 0.5})
    move_next_point(proxy, {"kc": 20.0, "ti": 30.0})
    with pytest.raises(BadCertificate, match="gains are not its point"):
        session.ask()
    proxy.falsify(
        "/next", lambda answer: answer.update(point={"kc": 20, "ti": 30}, gains={"pb": 5, "ti": 0.5})
    )
    with pytest.raises(BadCertificate, match="does not prove"):
        session.ask()


LOOSER = [
    {"L": 3},
    {"delta": 0.5},
    {"constraints": [{"metric": "y", "min": 1}]},
    {"constraints": [{"metric": "y", "min": None, "max": 99}]},
    {"safe_points": [5, 2]},
]


@pytest.mark.parametrize("change", LOOSER)
def test_a_loosening_by_someone_else_needs_the_rigs_consent(session, client, change):
    client.session(session.id).resume(**change)
    for _ in range(2):
        with pytest.raises(Loosened) as raised:
            session.ask()
    assert len(raised.value.changes) == 1
    session.accept_amendments()
    assert session.ask().number == 2


@pytest.mark.parametrize("change", LOOSER)
def test_the_rigs_own_loosening_needs_none(session, change):
    session.resume(**change)
    assert session.ask().number == 2


def test_a_tightening_is_taken_at_once_and_then_held_to(session, client):
    operator = client.session(session.id)
    operator.resume(L=8, delta=0.8)
    assert abs(session.ask().point["x"] - 5) < 0.29
    operator.resume(L=4)
    with pytest.raises(Loosened, match=r"from 8\.0 to 4\.0"):
        session.ask()


def test_attaching_takes_the_terms_as_they_are_unless_given_a_definition(session, client, server):
    trusting = Client(server.url, trust="amendments").session(session.id, CURVE)
    client.session(session.id).resume(L=3)
    assert client.session(session.id).ask() == trusting.ask()
    with pytest.raises(Loosened):
        client.session(session.id, CURVE).ask()


def test_a_rig_can_insist_on_its_own_readings(session, server):
    with pytest.raises(BadCertificate, match="not this rig's"):
        Client(server.url, trust="own").session(session.id).ask()


@pytest.mark.parametrize("stated", [None, 0.09])
def test_a_measured_delta_is_taken_unless_the_repeats_refute_it(rig, proxy, client, stated):
    session = rig.create(CURVE, delta="measure", repeats=3)
    for reading in (5.0, 5.2, 5.1):
        session.ask().report(reading)
    operator = client.session(session.id)
    with pytest.raises(Suspended, match="delta_proposed"):
        operator.ask()
    operator.resume(accept_delta=True)
    if stated is None:
        assert session.ask().certificate["kind"] == "minorant"
        return
    proxy.falsify(
        "/history", lambda page: [e["constraints"][0].update(delta=stated) for e in events(page, "resumed")]
    )
    with pytest.raises(Loosened, match="spread"):
        session.ask()
