import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.cli.output import Failure
from app.cli.session_file import MAX_BYTES, parse_session, read_session_file
from app.tuning.forms import read_definition

FIELDS = {"name": "Wärme", "domain": [0, 6.5], "L": 4, "delta": 0.001, "h": 1.2, "safe_points": [5]}
TEXTS = {
    "json": json.dumps(FIELDS, indent=1, ensure_ascii=False),
    "toml": '# °C\nname = "Wärme"\ndomain = [0, 6.5]\nL = 4\ndelta = 1e-3\nh = 1.2\nsafe_points = [5]\n',
    "yaml": "---\nname: Wärme\ndomain: [0, 6.5]\nL: 4\ndelta: 1e-3\nh: 1.2\nsafe_points:\n  - 5\n",
}


@pytest.mark.parametrize("kind", TEXTS)
def test_a_file_reads_the_same_however_it_was_saved(kind):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"):
        for newline in ("\n", "\r\n", "\r"):
            content = TEXTS[kind].replace("\n", newline).encode(encoding)
            assert parse_session(content, kind) == parse_session(content) == FIELDS


def test_a_code_page_is_asked_for_only_where_it_matters():
    content = TEXTS["toml"].encode("cp1252")
    with pytest.raises(Failure, match=r"line 2 .*--encoding"):
        parse_session(content)
    assert parse_session(content, encoding="cp1252") == FIELDS
    assert parse_session(content.replace(b"\xe4", b"ae")) == FIELDS | {"name": "Waerme"}


def test_yaml_values_mean_what_they_say():
    text = b"name: 007\nmetric: no\non: 010\nb: 1:30\nc: '4'\nd: .5\ne: true\nf: 2026-01-01\ng: ~"
    expected = {"name": "007", "metric": "no", "on": 10, "b": "1:30", "c": "4", "d": 0.5, "e": True}
    assert parse_session(text) == expected | {"f": "2026-01-01", "g": None}


def test_yaml_no_is_false_where_a_yes_or_no_is_wanted():
    text = b"pid: {form: parallel, present_gains: {kp: 1, ki: 1e-1}, max_sensitivity: 2, check_output: no}"
    assert read_definition(parse_session(text)).pid.check_output is False


def test_yaml_aliases_and_merges_work():
    text = b"a: &range {low: 0, high: 1}\nb: {high: 2, <<: *range}\nc: *range"
    assert parse_session(text) == {
        "a": {"low": 0, "high": 1},
        "b": {"low": 0, "high": 2},
        "c": {"low": 0, "high": 1},
    }


BOMB = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(15))


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("yaml", "h: 1\nL: 2\nh: 3", "line 3: 'h' appears twice"),
        ("toml", "h = 1\nh = 3\n", "given twice .at line 2"),
        ("json", '{"h": 1, "h": 3}', "'h' appears twice"),
        ("yaml", BOMB, "aliases written out"),
        ("yaml", "a: &a [*a]", "no finished anchor"),
        ("yaml", "min: 1\nmax:\n", "line 2: a value is missing"),
        ("yaml", "a: {kp: 2,5}", "decimal point"),
        ("yaml", "a: 1\n---\na: 2", "second document"),
        ("yaml", "a: !!python/name:os.getcwd x", "not supported"),
        ("yaml", "a:\n\tb: 1", "line 2.*tabs"),
        ("toml", "delta = 0,73\n", "decimal point"),
        ("toml", "name = “heater”", "curly quotes"),
        ("json", '{"h": 1,}', "line 1.*comma after a last item"),
        ("json", '// mine\n{"h": 1}', "has comments"),
        ("toml", "```toml\nh = 1\n```", "copied page"),
        ("yaml", "a: " + "[" * 100_000, "nest"),
        ("yaml", "a: " + "[" * 30 + "]" * 30, "more than 20 deep"),
        ("toml", "a = " + "[" * 100_000, "deep|nested"),
        ("json", "[" * 100_000, "deep"),
        ("json", "[1]", "fields by name"),
        ("json", '{"format": "surefoot-session"}', "surefoot import"),
        ("toml", " \n", "is empty"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_file_is_explained(kind, text, message):
    with pytest.raises(Failure, match=message):
        parse_session(text.encode(), kind)


def test_a_huge_file_is_refused_unread(tmp_path):
    (tmp_path / "big.toml").write_bytes(b"#" * (MAX_BYTES + 1))
    with pytest.raises(Failure, match="limit of 4 MiB"):
        read_session_file(tmp_path / "big.toml")


@given(
    st.sampled_from(list(TEXTS)),
    st.integers(0, 120),
    st.binary(max_size=4) | st.text("&*!<:[{'\"-?|\n ").map(str.encode),
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(kind, position, damage):
    content = TEXTS[kind].encode()
    try:
        outcome = parse_session(content[:position] + damage + content[position:], kind)
    except Failure as refusal:
        outcome = refusal
    assert isinstance(outcome, dict) or str(outcome).endswith(".")
