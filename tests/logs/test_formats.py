"""Files as they are really written give the clean file's log."""

import json
import re
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from app.logs import read_log
from app.logs.log import LogOptions
from tests.pid.samples import MEASUREMENT, OUTPUT, ROWS, SETPOINT, TIME, moment, records, text, workbook

CLEAN = text()
NAMES = ["time", "sp", "pv", "op"]
FRAME = pd.DataFrame(ROWS, columns=NAMES)
COMMAS = text("Zeit [s];Sollwert [°C];Istwert [°C];Stellgröße [%]", "{t};{sp};{pv};{op}").replace(".", ",")


def stamped(form, header="time,sp,pv,op", **start):
    return text(header, form + ",{sp},{pv},{op}", **start)


def timed(time, header="time"):
    return text(f"{header},sp,pv,op", lambda t, sp, pv, op, **_: f"{time(t)},{sp},{pv},{op}")


def newest_first(content):
    header, *lines = content.splitlines()
    return "\n".join([header, *lines[::-1]])


def by_tag(content):
    header, *lines = content.splitlines()
    return "\n".join([header, *sorted(lines, key=lambda line: line.split(",")[0])])


LONG = text("TagName,DateTime,Value", "TIC1.SP,{at},{sp}\nTIC1.PV,{at},{pv}\nTIC1.OP,{at},{op}")

FILES = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": COMMAS.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": COMMAS.encode("cp1252"),
    "cp1251": text("Время,Уставка,Температура,Выход").encode("cp1251"),
    "chinese": text("时间,设定值,测量值,输出"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "nul padding": CLEAN + "\0" * 500,
    "no last line end": CLEAN.rstrip(),
    "decimal commas": COMMAS,
    "decimal commas and tabs": COMMAS.replace(";", "\t"),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', COMMAS).replace(";", ","),
    "decimal commas and spaces": text("t sp pv op", "{t} {sp} {pv} {op}").replace(".", ","),
    "bars": text("| time | sp | pv | op |\n|---|---|---|---|", "| {t} | {sp} | {pv} | {op} |"),
    "aligned": text("  Time (s)  Set point   PV [deg C]  OP", "{t:8.1f} {sp:9.3f} {pv:9.3f} {op:9.3f} "),
    "numpy": text("# t r y u", "{t:.18e} {sp:.18e} {pv:.18e} {op:.18e}"),
    "spaces and a date": text("Timestamp SP PV OP", "{at} {sp} {pv} {op}"),
    "sep line": "sep=;\n" + COMMAS,
    "whole lines in quotes": re.sub(r".+", r'"\g<0>"', CLEAN),
    "line break in a comment": text("time,note,sp,pv,op", '{t},"a, b\nc",{sp},{pv},{op}'),
    "inch mark": text("time,note,sp,pv,op", '{t},6" valve,{sp},{pv},{op}'),
    "title": "Trend of oven 3\n\n" + CLEAN,
    "metadata": "[Header]\nModel,DL850\nInterval,1,Points,120\nSetpoint,30\nStart,2024-02-01,23:59:30\n\n"
    + CLEAN,
    "pen table": "Pen,Tag,Min,Max\n1,SP,0,100\n2,PV,0,100\n3,OP,0,100\n\n" + CLEAN,
    "comments": "# rig 3, run 7, 2 heaters\n" + CLEAN.replace("\n50,", "\n# 50, 1, 2, 3\n50,"),
    "units row": text("Time,SP,PV,OP\nmin,°C,°C,%", lambda t, sp, pv, op, **_: f"{t / 60},{sp},{pv},{op}"),
    "group row": text("Details,Values,,\ntime,sp,pv,op"),
    "tags above units": text(",10TIC101.SP,10TIC101.PV,10TIC101.OP\nTime,degC,degC,%"),
    "descriptions below tags": text("Time,AI1,AI2,AO1\ns,Setpoint,Process value,Controller output"),
    "footer": CLEAN + "\nTotal,3500,3400,6000\nMean,29,28,55\nEnd of report\n",
    "repeated header": CLEAN.replace("\n60,", "\ntime,sp,pv,op\n60,"),
    "cut line": CLEAN + "120,30",
    "cut number": text("time,sp,op,pv", "{t},{sp},{op},{pv}") + "120,30,55,3",
    "cut setpoint": text("time,op,pv,sp", "{t},{op},{pv},{sp}") + "120,55",
    "trailing separators": CLEAN.replace("\n", ",\n") + ",,,,\n",
    "index": FRAME.to_csv(),
    "r row names": text(
        '"time" "sp" "pv" "op"', lambda n, t, sp, pv, op, **_: f'"{n + 1}" {t} {sp} {pv} {op}'
    ),
    "reversed columns": text("op,pv,sp,time", "{op},{pv},{sp},{t}"),
    "no header": text(None),
    "no header, other order": text(None, "{t},{pv},{op},{sp}"),
    "no header, metadata": "Record length,120\n1,4\n" + text(None),
    "no header, index": text(None, "{n},{at},{sp},{pv},{op}"),
    "scope channels": text("Model,MSO54\n\nX,CH1,CH2,CH3\nSecond,Volt,Volt,Volt", "{t},{pv},{sp},{op}"),
    "scope metadata beside": text(None, ",,,{t},{sp},{pv},{op},").replace(",,,", "Record Length,120,,", 1),
    "labview": "Writer_Version\t2\nSamples\t120\t120\t120\nX0\t0.0\t0.0\t0.0\n***End_of_Header***\t\t\t\n"
    + text("X_Value\tSP\tPV\tOP\tComment", "{t}\t{sp}\t{pv}\t{op}"),
    "labelled cells": text("Booting", "t={t} SP:{sp}, PV: {pv}, OP={op}"),
    "serial monitor": text(None, "{at:%H:%M:%S}.000 -> Setpoint:{sp},Input:{pv},Output:{op}"),
    "aligned by tabs": text("time\t\tsetpoint\tmeasurement\top", "{t}\t\t{sp}\t\t{pv}\t\t{op}"),
    "an empty column among tabs": text("time\tnote\tsp\tpv\top", "{t}\t\t{sp}\t{pv}\t{op}"),
    "settings above": "Kp=2,Ki=0.1,Kd=0,N=10\n" + text(None),
    "table of gains above": "Kp,Ki,Kd,N\n2,0.1,0,10\n\n" + text("Time,A,B,C"),
    "unit in the metadata": "Time unit: ms\n" + text(row="{n}000,{sp},{pv},{op}"),
    "fortran": text(row="{t:.4E},{sp:.4E},{pv:.4E},{op:.4E}").replace("E", "D"),
    "words of a tag": text("Sample Time,Low Zone 1 SP,Low Zone 1 Temp,Duty cycle"),
    "instrument tags": text("Time,E101_SP,TI-101,E101_OP"),
    "a gas": text("Time,Air quality setpoint,CO2,Damper output"),
    "a misleading name": text("time,sp,pressure,TT101,op", "{t},{sp},2.{n},{pv},{op}"),
    "time in parts": stamped("{at:%Y,%m,%d,%H,%M,%S}", "Year,Month,Day,Hour,Minute,Second,sp,pv,op"),
    "time in two units": timed(lambda t: f"{t / 60},{t}", "minutes,seconds"),
    "no year": stamped("{at:%m/%d %H:%M:%S}"),
    "json by time": json.dumps({str(moment(t)): {"sp": sp, "pv": pv, "op": op} for t, sp, pv, op in ROWS}),
    "arduino": text("millis,Setpoint,Input,Output", "{n}000,{sp},{pv},{op}"),
    "rockwell": text("Time,PID1.SP,PID1.PV,PID1.CV"),
    "deltav": text("Time,TIC-1/PID1/SP.CV,TIC-1/PID1/PV.CV,TIC-1/PID1/OUT.CV"),
    "yokogawa": text("Time,TIC1.SV,TIC1.PV,TIC1.MV"),
    "cv and mv": text("Time,SP,CV,MV"),
    "w x y": text("t,w,x,y"),
    "long names": text("Elapsed Time,Temperature Setpoint,Oven Temperature,Valve Position"),
    "camel case": text("timeSec,setPoint,processValue,controllerOutput"),
    "flow per minute": text("Time (s),SP (l/min),Flow (l/min),Pump (%)"),
    "capital T": text("t,T_set,T,Q"),
    "other columns": text(
        "Sample,Cycle time,Time,SP High Limit,SP,Ambient temperature,PV,Error,Kp,Mode,OP",
        "{n},10,{t},100,{sp},21,{pv},0.5,2,AUTO,{op}",
    ),
    "units in cells": text(row="{t} s,{sp} °C,{pv} °C,{op}%"),
    "good quality": text("Time,SP,SP Quality,PV,PV Quality,OP", "{t},{sp},192,{pv},Good,{op}"),
    "setpoint on change": text(row=lambda t, sp, pv, op, **_: f"{t},{sp if t in (0, 10) else ''},{pv},{op}"),
    "setpoint on change, last": text(
        "time,pv,op,sp", lambda t, sp, pv, op, **_: f"{t},{pv},{op}" + (f",{sp}" if t in (0, 10) else "")
    ),
    "from 5000": timed(lambda t: t + 5000),
    "negative times": timed(lambda t: t - 10),
    "milliseconds": timed(lambda t: t * 1000, "t_ms"),
    "thousands": timed(lambda t: f'"{t * 1000:,.1f}"', "Time (ms)"),
    "thousands points": text(
        "Zeit (ms);SP;PV;OP",
        lambda t, sp, pv, op, **_: f"{t * 1000:_.0f};{sp};{pv};{op}".replace(".", ",").replace("_", "."),
    ),
    "thousands spaces": timed(lambda t: f"{t * 1000:_.0f}".replace("_", "\u00a0"), "Time (ms)"),
    "hours": timed(lambda t: t / 3600, "Time [h]"),
    "epoch": timed(lambda t: 1_706_831_970 + t),
    "epoch ms": timed(lambda t: int(1_706_831_970 + t) * 1000),
    "epoch ns": timed(lambda t: int(1_706_831_970 + t) * 10**9),
    "serial dates": timed(lambda t: f"{45_323.9995 + t / 86_400:.10f}"),
    "day fractions": timed(lambda t: f"{0.5 + t / 86_400:.10f}"),
    "plc durations": timed(lambda t: f"T#{t // 60:.0f}m{t % 60:.0f}s" if t >= 60 else f"T#{t:.0f}s"),
    "pandas durations": timed(lambda t: pd.Timedelta(seconds=t + 86_390)),
    "iso": stamped("{at:%Y-%m-%dT%H:%M:%S}.000Z"),
    "iso, compact": stamped("{at:%Y%m%dT%H%M%S}"),
    "digits only": stamped("{at:%Y%m%d%H%M%S}"),
    "hhmmss": stamped("{at:%H%M%S}", start="2024-02-01T10:59:30"),
    "day first": stamped("{at:%d/%m/%Y %H:%M:%S}"),
    "month first": stamped("{at:%m/%d/%y %I:%M:%S %p}"),
    "new year": stamped("{at:%d.%m.%y %H.%M.%S}", start="2023-12-31T23:59:30"),
    "month name": stamped("{at:%d-%b-%y %H:%M:%S}"),
    "ctime": stamped("{at:%a %b %d %H:%M:%S} CET {at:%Y}"),
    "written out": stamped('"{at:%B %d, %Y %I:%M:%S %p}"'),
    "japanese date": stamped("{at:%Y年%m月%d日 %H:%M:%S}"),
    "siemens": stamped("DT#{at:%Y-%m-%d-%H:%M:%S}"),
    "date and time": stamped("{at:%d.%m.%Y},{at:%H:%M:%S}", "Date,Time,SP,PV,OP"),
    "time and date": stamped("{at:%I:%M:%S %p},{at:%m/%d/%Y}", "Time,Date,SP,PV,OP"),
    "factorytalk": stamped("{at:%m/%d/%Y},{at:%H:%M:%S},250", ";Date,Time,Millitm,SP,PV,OP"),
    "clock past midnight": stamped("{at:%H:%M:%S}"),
    "clock past noon": stamped("{at:%I:%M:%S %p}", start="2024-02-01T11:59:30"),
    "clock past one": stamped("{at:%I:%M:%S}", start="2024-02-01T12:59:30"),
    "minutes past the hour": stamped("{at:%M:%S}.0"),
    "offsets": timed(
        lambda t: (
            f"{moment(t, '2024-10-27T02:59:30')}+02:00"
            if t < 30
            else f"{moment(t, '2024-10-27T01:59:30')}+01:00"
        )
    ),
    "clocks go back": timed(lambda t: moment(t - 3600 * (t >= 30), "2024-10-27T02:59:30")),
    "clocks go forward": timed(lambda t: moment(t + 3600 * (t >= 30), "2024-03-10T01:59:30")),
    "newest first": newest_first(stamped("{at}")),
    "newest first, past midnight": newest_first(stamped("{at:%H:%M:%S}")),
    "swapped rows": re.sub(r"(\n50,.*)(\n51,.*)", r"\2\1", CLEAN),
    "doubled rows": re.sub(r"\n\d.*", r"\g<0>\g<0>", CLEAN),
    "long": LONG,
    "long, by tag": by_tag(LONG),
    "long, newest first": newest_first(LONG),
    "long, no header": LONG.split("\n", 1)[1],
    "long, wincc": text(
        '"VarName";"TimeString";"VarValue";"Validity";"Time_ms"',
        lambda t, at, **values: "\n".join(
            f'"{tag}";"{at:%d.%m.%Y %H:%M:%S}";{values[tag]};1;{45_323_999_652.78 + t * 11.574:.2f}'
            for tag in ("sp", "pv", "op")
        ),
    ),
    "a time for each tag": text(
        "SP Time;SP ValueY;PV Time;PV ValueY;OP Time;OP ValueY",
        lambda n, at, pv, op, **_: (
            (f"{moment(10 * n)};{20 + 10 * n}" if n < 2 else ";") + f";{at};{pv};{at};{op}"
        ),
    ),
    "json records": records(),
    "json lines": FRAME.to_json(orient="records", lines=True),
    "json lines, cut": FRAME.to_json(orient="records", lines=True) + '{"time":120,"s',
    "json columns": json.dumps({"rig": "oven", "gains": [1, 2, 3], **FRAME.to_dict("list")}),
    "json rows": json.dumps(ROWS),
    "json rows with names": json.dumps([NAMES, *ROWS]),
    "json arrays": json.dumps(np.transpose(ROWS).tolist()),
    "json split": FRAME.to_json(orient="split"),
    "json pandas": FRAME.to_json(),
    "json table": FRAME.to_json(orient="table"),
    "json wrapped": json.dumps(
        {"meta": {"kp": 2, "ki": 1}, "tags": ["a", "b"], "result": {"samples": json.loads(records())}}
    ),
    "json nested": json.dumps([{"t": t, "loop": {"sp": sp, "pv": pv, "op": op}} for t, sp, pv, op in ROWS]),
    "json series": json.dumps({name: FRAME[["time", name]].to_numpy().tolist() for name in NAMES[1:]}),
    "json historian": json.dumps(
        {
            "Items": [
                {
                    "Name": name,
                    "Items": [{"Timestamp": f"{moment(r[0])}Z", "Value": r[c], "Good": True} for r in ROWS],
                }
                for c, name in enumerate(NAMES[1:], 1)
            ]
        }
    ),
    "xlsx": workbook(log=[NAMES, *ROWS]),
    "xlsx, later sheet": workbook(
        notes=[["Oven 3"], ["Kp", 2]], log=[[], [None, *NAMES], *[[None, *r] for r in ROWS]]
    ),
    "xlsx dates": workbook(log=[NAMES, *[[moment(t), *rest] for t, *rest in ROWS]]),
    "xlsx date and time": workbook(
        log=[["date", *NAMES], *[[moment(t).date(), moment(t).time(), *rest] for t, *rest in ROWS]]
    ),
    "xlsx durations": workbook(log=[NAMES, *[[timedelta(seconds=t), *rest] for t, *rest in ROWS]]),
    "xlsx, one column": workbook(log=[[line] for line in COMMAS.splitlines()]),
}


@pytest.mark.parametrize("name", FILES)
def test_gives_the_clean_log(name):
    content = FILES[name]
    log = read_log(content if isinstance(content, bytes) else content.encode())
    np.testing.assert_allclose(log.time, TIME, atol=1e-6)
    np.testing.assert_array_equal(log.setpoint, SETPOINT)
    np.testing.assert_array_equal(log.measurement, MEASUREMENT)
    np.testing.assert_array_equal(log.output, OUTPUT)


@pytest.mark.parametrize(
    "cell", ["", "NaN", "Bad", "I/O Timeout", "#DIV/0!", "inf", "9.9e37", "-9999", "about 31"]
)
def test_a_cell_without_a_reading_is_left_out(cell):
    log = read_log(re.sub(r"\n50,30,[^,]*", f"\n50,30,{cell}", CLEAN).encode())
    np.testing.assert_array_equal(log.time, np.delete(TIME, 50))
    np.testing.assert_array_equal(log.measurement, np.delete(MEASUREMENT, 50))
    assert not cell or any(f'"{cell}" on line 52' in note for note in log.notes)


@pytest.mark.parametrize(("good", "bad"), [("Good", "Bad"), ("Good", "Uncertain"), (192, 0), (0, 2**31)])
@pytest.mark.parametrize("name", ["Quality", "PV.Status"])
def test_a_value_of_bad_quality_is_left_out(name, good, bad):
    content = text(
        f"time,sp,pv,{name}",
        lambda t, sp, pv, **_: f"{t},{sp}," + (f"0,{bad}" if t == 50 else f"{pv},{good}"),
    )
    np.testing.assert_array_equal(read_log(content.encode()).measurement, np.delete(MEASUREMENT, 50))


@pytest.mark.parametrize("minus", ["-{}", "\u2212{}", "({})", "{}-"])
def test_negative_numbers(minus):
    log = read_log(text(row="{t},-{sp}," + minus.format("{pv}") + ",{op}").encode())
    np.testing.assert_array_equal(log.measurement, -MEASUREMENT)


def test_rows_that_share_a_coarse_stamp_are_spaced_evenly():
    log = read_log(timed(lambda t: moment((t + 3) // 10)).encode())
    np.testing.assert_allclose(log.time, TIME / 10, atol=1e-9)
    assert any("spaced evenly" in note for note in log.notes)


def test_milliseconds_in_a_column_of_their_own():
    log = read_log(timed(lambda t: f"{moment(t // 4):%H:%M:%S},{t % 4 * 250:.0f}", "Time,ms").encode())
    np.testing.assert_allclose(log.time, TIME / 4)


def test_seconds_since_midnight_are_not_taken_for_a_spreadsheet_date():
    log = read_log(timed(lambda t: f"{45_000 + t / 1000:.3f}").encode())
    np.testing.assert_allclose(log.time, TIME / 1000, atol=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_uneven_milliseconds_are_not_taken_for_fractions_of_a_day(seed):
    rng = np.random.default_rng(seed)
    times = (
        TIME + rng.uniform(-0.4, 0.4, len(TIME)) if seed % 2 else np.cumsum(rng.geometric(0.7, len(TIME)))
    ) / 1000
    times -= times[0]
    stamps = dict(zip(TIME, times, strict=True))
    assert read_log(timed(lambda t: f"{stamps[t]:.8g}").encode()).time[-1] == pytest.approx(times[-1])


@pytest.mark.parametrize(("period", "digits", "jitter"), [(60, 4, 0), (10, 5, 0), (0.5, 12, 0), (5, 12, 1)])
def test_fractions_of_a_day_are_a_spreadsheets_times(period, digits, jitter):
    content = timed(lambda t: f"{0.5 + (t * period + jitter * (t % 7 == 3)) / 86_400:.{digits}f}")
    assert read_log(content.encode()).time[-1] == pytest.approx(TIME[-1] * period, rel=0.01)


def test_a_setpoint_change_between_measurements_keeps_its_own_time():
    lines = [f"PV,{t},{pv}" for t, _, pv, _ in ROWS]
    log = read_log("\n".join(["tag,time,value", "SP,-500,20", "SP,9.5,30", *lines]).encode())
    assert log.time[np.argmax(log.setpoint)] == 9.5


def test_an_output_in_words_is_one_and_zero():
    content = text("time,heater,temperature", lambda t, pv, **_: f"{t},{'ON' if t >= 10 else 'OFF'},{pv}")
    np.testing.assert_array_equal(read_log(content.encode(), loop="open").output, TIME >= 10)


@pytest.mark.parametrize("header", [None, "time,input,output", "t,u,y", "Time,MV,CV", "Time,A,B"])
def test_a_bump_test_has_an_output_where_a_closed_loop_has_a_setpoint(header):
    log = read_log(text(header, "{t},{sp},{pv}").encode(), loop="open")
    np.testing.assert_array_equal(log.output, SETPOINT)
    np.testing.assert_array_equal(log.measurement, MEASUREMENT)


def test_a_lone_column_is_read_with_a_period_and_a_target():
    log = read_log(text("temperature", "{pv}").encode(), LogOptions(period=0.5, target=30))
    np.testing.assert_array_equal(log.time, TIME / 2)
    np.testing.assert_array_equal(log.measurement, MEASUREMENT)
    assert set(log.setpoint) == {30}
