"""Files that invite a wrong reading. Each is written here, and read from the field's own copy where there is one."""

import numpy as np
import pytest

from app.logs import read_log
from app.logs.log import LogError, LogOptions
from app.pid.identify import identify
from app.pid.metrics import step_metrics
from tests.pid.samples import MEASUREMENT, OUTPUT, ROWS, SETPOINT, TIME, csv_of, moment, real_log, text

CLEAN = text().splitlines(keepends=True)


def in_blocks(*spans):
    return CLEAN[0] + "".join(line for first, last in spans for line in CLEAN[1:][first:last])


STATUS = "Stats {t}: cpu=0.4 bed: target=55 temp=55.1 pwm=0.4 nozzle: target={sp} temp={pv} pwm={op}"
TRAPS = {
    "a comma and a space": text("Stamp, SP, PV, OP", "{at}, {sp:.3f}, {pv:.3f}, {op:.3f}"),
    "a comma and a tab": text("Stamp,\tSP,\tPV,\tOP", "{at},\t{sp:.3f},\t{pv:.3f},\t{op:.3f}"),
    "a space and a comma": text("Stamp ,SP ,PV ,OP", "{at} ,{sp:.0f} ,{pv:.3f} ,{op:.3f}"),
    "commas of two kinds": text("t, SP, PV, OP", "{t}, {sp:.3f}, {pv:.3f}, {op:.3f}").replace(".", ","),
    "commas in the header only": text("# op, time, pv, sp", "{op} {t} {pv} {sp}"),
    "tabs in the header only": text("op\ttime\tpv\tsp", "{op},{t},{pv},{sp}"),
    "an operator's lamp": text(
        "time,Op_Horn_Desired,Belt_Desired_Speed,Belt_Actual_Speed,Belt_Motor_Current",
        lambda t, sp, pv, op, **_: f"{t},{int(t > 70)},{sp},{pv},{op}",
    ),
    "an operator's switch": text(
        "time,Op_Horn,Belt_SP,Belt_PV,Belt_Amps",
        lambda t, sp, pv, op, **_: f"{t},{int(t > 70)},{sp},{pv},{op}",
    ),
    "OP ahead of its tag": text("time,SP_TIC1,PV_TIC1,OP_TIC1"),
    "a comment of fewer words": text("% speed control log", "{t} {sp} {pv} {op}"),
    "a comment of as many words": text("% belt speed control log", "{t} {sp} {pv} {op}"),
    "status lines": text("starting", STATUS),
    "status lines among others": text("starting", STATUS + "\nsent 3 moves\nok"),
    "a logger's lines": text(None, "{at},000 INFO loop: sp={sp} pv={pv} op={op} mode=auto"),
    "labels in a note": text("time,sp,pv,op,note", "{t},{sp},{pv},{op},kp=2 ki=0.1"),
    "blocks out of order": in_blocks((20, 40), (0, 20), (40, 120)),
    "totals and no header": text(None) + "Total,3500,3400,6000\n",
    "a ring buffer": in_blocks((70, 120), (0, 70)),
    "an empty column": text("time,sp,position,value,op", "{t},{sp},,{pv},{op}"),
    "a copy of the setpoint": text(None, "{t} {sp} {sp} {pv} {op}"),
    "a late copy in another unit": text(
        "time,sp,a,b,op", lambda t, sp, pv, op, **_: f"{t},{sp},{20.1 if t < 11 else 30.1},{pv},{op}"
    ),
}


@pytest.mark.parametrize("name", TRAPS)
def test_gives_the_clean_log(name):
    log = read_log(TRAPS[name].encode())
    np.testing.assert_array_equal(log.time, TIME)
    np.testing.assert_array_equal(log.setpoint, SETPOINT)
    np.testing.assert_array_equal(log.measurement, MEASUREMENT)
    if name != "a copy of the setpoint":
        np.testing.assert_array_equal(log.output, OUTPUT)


def test_of_two_sensors_that_agree_the_choice_is_stated():
    content = text(None, lambda t, sp, pv, **_: f"{t} {sp} {sp} {sp / 10} {pv} {pv * 1.001:.3f}")
    log = read_log(content.encode(), LogOptions(setpoint=2))
    assert log.columns["measurement"] in ("5", "6")
    assert any("could also be" in note and "`measurement`" in note for note in log.notes)


def test_an_empty_column_gives_way_under_a_target():
    log = read_log(text("value,position,created_at", "{pv},,{at}").encode(), LogOptions(target=30))
    assert log.columns["measurement"] == "value"


@pytest.mark.parametrize("second", [(60, 100, 0.5), (0, 40, -500)], ids=["interleaved", "apart"])
def test_a_second_run_is_not_sorted_into_the_first(second):
    first, last, shift = second
    content = text() + "".join(f"{t + shift},{sp},{pv},{op}\n" for t, sp, pv, op in ROWS[first:last])
    with pytest.raises(LogError, match="keep one run"):
        read_log(content.encode())


def test_a_mark_that_nothing_proves_is_stated():
    content = text("time;sp;pv", "{t:g};{sp:.3f};{pv:.3f}").encode()
    assert any("decimal point" in note and "`decimal`" in note for note in read_log(content).notes)
    thousands = read_log(content, LogOptions(decimal="comma"))
    np.testing.assert_allclose(thousands.measurement, 1000 * MEASUREMENT)


def bump_of(time, output):
    return 20 + 0.5 * np.ptp(output) * -np.expm1(-np.maximum(time - time[np.argmax(output)] - 3, 0) / 15)


def test_a_comma_and_a_space_leave_a_bumps_gain_as_it_is():
    output = np.where(TIME < 10, 10.0, 30.0)
    lines = [
        f"{moment(t)}, {op:.3f}, {pv:.2f}"
        for t, op, pv in zip(TIME, output, bump_of(TIME, output), strict=True)
    ]
    log = read_log("\n".join(["Timestamp, OP, PV", *lines]).encode(), loop="open")
    assert identify(log).model.gain == pytest.approx(0.5, rel=0.01)


def test_a_bump_between_two_rows_of_one_stamp_is_found():
    time, output = np.r_[0, TIME], np.r_[0, np.full(len(TIME), 50.0)]
    model = identify(read_log(csv_of(time=time, op=output, pv=bump_of(time, output)), loop="open")).model
    assert (model.gain, model.time_constant, model.dead_time) == pytest.approx((0.5, 15, 3), rel=0.001)


@pytest.mark.parametrize("layout", ["tags", "columns"])
def test_a_sensor_that_reports_on_change_holds_its_value(layout):
    time = np.arange(0, 3000.0, 10)
    setpoint = np.where(time < 300, 19.0, 21.0)
    sensor = np.round(21 - 2 * np.exp(-np.maximum(time - 500, 0) / 400), 1)
    changes = {
        name: np.flatnonzero(np.diff(values, prepend=0))
        for name, values in (("sp", setpoint), ("pv", sensor))
    }
    if layout == "tags":
        lines = ["tag,time,value", *(f"SP,{time[r]},{setpoint[r]}" for r in changes["sp"])]
        lines += [f"PV,{time[r]},{sensor[r]}" for r in changes["pv"]]
    else:
        lines = [
            "time,sp,pv",
            *(f"{time[r]},{setpoint[r]},{sensor[r]}" for r in np.union1d(*changes.values())),
        ]
    metrics = step_metrics(read_log("\n".join(lines).encode()))
    # Straight lines between the reports would give 9 % less.
    assert metrics.iae == pytest.approx(10 * np.abs(setpoint - sensor).sum(), rel=0.025)
    assert metrics.settling_time == pytest.approx(time[changes["pv"][-1]] - 300, abs=30)


def test_uneven_samples_of_a_fine_sensor_are_not_held():
    rows = np.unique(np.random.default_rng(0).choice(120, 40))
    assert not read_log(csv_of(time=TIME[rows], sp=SETPOINT[rows], pv=MEASUREMENT[rows])).held


@pytest.mark.parametrize(
    ("name", "options", "right"),
    [
        ("comma_space_step.csv", {}, {"peak": 31.63}),
        ("twin_setpoints.txt", {"setpoint": 2}, {"overshoot": 16.3, "iae": 28.5}),
        ("operator_prefix.csv", {}, {"total_variation": 10.56}),
        ("on_change.csv", {}, {"iae": 9414, "settling_time": 13_720}),
        ("comment_title.txt", {"time": 1, "setpoint": 2, "measurement": 3}, {"overshoot": 16.3}),
        ("printer_stats.log", {}, {"overshoot": 16.3}),
        ("blocks_out_of_order.csv", {}, {"overshoot": 16.3}),
        ("empty_position.csv", {"target": 30}, {"overshoot": 16.3}),
    ],
)
def test_the_fields_own_steps(name, options, right):
    readings = step_metrics(
        read_log(real_log(f"awkward/{name}").read_bytes(), LogOptions(**options))
    ).readings()
    assert {metric: readings[metric] for metric in right} == pytest.approx(right, rel=0.003)


def test_the_fields_own_bump():
    result = identify(read_log(real_log("awkward/comma_space_bump.csv").read_bytes(), loop="open"))
    assert (result.model.gain, result.advice.start.kp) == pytest.approx((0.5, 2.18), rel=0.005)


def test_whole_numbers_beside_one_with_three_decimals_are_read_as_the_other_columns_are():
    rows = [
        f"{t},{110 if t < 10 else 114.375 if t == 10 else 115},{110 + t / 16},{40 + t / 2}" for t in range(40)
    ]
    log = read_log("\n".join(["time,setpoint,measurement,output", *rows]).encode())
    assert log.setpoint[9:12].tolist() == [110, 114.375, 115]
