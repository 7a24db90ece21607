"""Messages, headers and values, by the rules of IEEE 488.2 and SCPI."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.sim.scpi import values
from bench.sim.scpi.errors import ScpiError
from bench.sim.scpi.headers import look_up, short_form
from bench.sim.scpi.parser import message_end, parse

quick = settings(max_examples=100, derandomize=True, deadline=None, database=None)
LEVEL = "[:SOURce<1-2>]:POWer[:LEVel][:IMMediate][:AMPLitude]"


def headers(message):
    return [":".join(command.header) + "?" * command.query for command in parse(message)]


def code(function, *arguments):
    with pytest.raises(ScpiError) as raised:
        function(*arguments)
    return raised.value.code


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("freq:cent 1e9;span 0", ["FREQ:CENT", "FREQ:SPAN"]),
        ("FREQ:CENT 1e9;:BAND?", ["FREQ:CENT", "BAND?"]),
        ("FREQ:CENT 1e9;*OPC?;SPAN?", ["FREQ:CENT", "*OPC?", "FREQ:SPAN?"]),
        ("FREQ 1e9;POW -10", ["FREQ", "POW"]),
        ("A:B:C 1;D:E 2;F", ["A:B:C", "A:B:D:E", "A:B:D:F"]),
        (":POW?;\r", ["POW?"]),
        ("INIT; *WAI", ["INIT", "*WAI"]),
        ("  \r", []),
    ],
)
def test_a_header_starts_from_the_parent_of_the_one_before(message, expected):
    assert headers(message) == expected


def test_strings_lists_and_blocks_are_not_split():
    (command,) = parse("""DATA 'a;b' , "c,""d""\" ,(@1,2),#14; ,\t,#0x;y """)
    assert command.arguments == ("'a;b'", '"c,""d"""', "(@1,2)", "#14; ,\t", "#0x;y ")


@pytest.mark.parametrize(
    ("message", "error"),
    [
        ("FREQ::CENT 1", -102),
        ("FREQ 1,,2", -102),
        ("FREQ 'open", -102),
        ("VOLT (@1", -102),
        ("DATA #15ab", -102),
        (";FREQ", -102),
        ("FREQ??", -102),
        ("FR$Q 1", -101),
        ("\xff", -101),
    ],
)
def test_a_malformed_command_ends_the_message(message, error):
    assert [command.error for command in parse(f"*CLS;{message}")] == [0, error]


@quick
@given(st.text(st.sampled_from("Ab1:;,?*#'\"(@) \t\r.\xb2\xff"), max_size=30))
def test_any_text_parses_to_commands_or_one_last_error(text):
    commands = parse(text)
    assert all(command.header and not command.error for command in commands[:-1])
    assert bool(commands) == bool(text.strip())


@quick
@given(
    st.binary(max_size=40), st.text(st.characters(max_codepoint=255, exclude_characters="\n"), max_size=12)
)
def test_any_block_and_string_arrive_whole(data, text):
    message = b"DATA " + values.quoted(text).encode("latin-1") + b"," + values.block(data) + b";*OPC"
    assert message_end(message + b"\nNEXT\n") == len(message)
    assert all(message_end(message[:end]) == -1 for end in range(len(message)))
    first, second = parse(message.decode("latin-1"))
    assert values.string(first.arguments[0]) == text
    assert first.arguments[1].encode("latin-1") == values.block(data)
    assert second.header == ("*OPC",)


@quick
@given(st.data())
def test_every_legal_spelling_finds_its_command(data):
    suffix = data.draw(st.sampled_from([None, "", "1", "2"]))
    names = ["POWer", *(name for name in ("LEVel", "IMMediate", "AMPLitude") if data.draw(st.booleans()))]
    names = names if suffix is None else [f"SOURce{suffix}", *names]
    words = [data.draw(st.sampled_from([name, name.lower(), short_form(name)])) for name in names]
    (command,) = parse(data.draw(st.sampled_from(["", ":"])) + ":".join(words))
    assert look_up(["POWer:LIMit", LEVEL], command.header) == (LEVEL, (int(suffix or 1),))


@pytest.mark.parametrize(
    ("header", "error"),
    [
        ("POWE", -113),
        ("PO", -113),
        ("SOUR", -113),
        ("POW2", -113),
        ("POW:AMPL:LEV", -113),
        ("SOUR3:POW", -114),
    ],
)
def test_other_spellings_are_refused(header, error):
    assert code(look_up, [LEVEL], tuple(header.split(":"))) == error


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("1.", "", 1),
        (".5", "", 0.5),
        ("+1.5E9", "HZ", 1.5e9),
        ("#HFF", "", 255),
        ("#q17", "", 15),
        ("#B101", "", 5),
        ("151.175 mhz", "HZ", 151175000),
        ("2MAHZ", "HZ", 2e6),
        ("1 MOHM", "OHM", 1e6),
        ("5 MV", "V", 5e-3),
        ("5MA", "A", 5e-3),
        ("14us", "S", 14e-6),
        ("-10 dBm", "DBM", -10),
    ],
)
def test_numbers(text, unit, expected):
    assert values.number(text, unit) == expected


@pytest.mark.parametrize(
    ("text", "unit", "error"),
    [
        ("1 V", "HZ", -131),
        ("1 KDBM", "DBM", -131),
        ("1 HZ", "", -138),
        ("nan", "", -104),
        ("1e999", "", -222),
    ],
)
def test_bad_numbers(text, unit, error):
    assert code(values.number, text, unit) == error


@quick
@given(st.floats(-1e30, 1e30), st.sampled_from([("", 1), (" kHz", 1e3), ("MHZ", 1e6), ("GHz", 1e9)]))
def test_a_number_is_read_at_full_precision(value, suffix):
    assert values.number(repr(value)) == value
    assert values.number(f"{value / 1e9!r}{suffix[0]}", "HZ") == pytest.approx(
        value / 1e9 * suffix[1], rel=1e-15
    )


def test_a_setting_rounds_and_refuses_or_clamps():
    strict = values.Number("DB", 0, 70, default=10, step=2)
    assert [strict.read(text) for text in ("11.2", "min", "MAXimum", "DEF")] == [12, 0, 70, 10]
    assert code(strict.read, "72") == -222
    assert values.Number("DB", 0, 30, clamp=True).read("72") == 30


def test_booleans_mnemonics_and_channel_lists():
    assert [values.BOOLEAN.read(text) for text in ("on", "OFF", "1", "0.2")] == [True, False, True, False]
    assert code(values.BOOLEAN.read, "TRUE") == -141
    assert values.Choice("POSitive NEGative").read("negative") == "NEG"
    assert code(values.Choice("POSitive").read, "POSI") == -141
    assert values.channel_list("(@1, 3:5)") == [1, 3, 4, 5]


def test_reply_formats():
    assert values.scientific(8, "+", 3)(50) == "+5.00000000E+001"
    assert [values.plain(value) for value in (2.52e9, -14.0, 0.5)] == ["2520000000", "-14", "0.5"]
    assert [values.plain(value) for value in (math.nan, -math.inf)] == ["9.91E+37", "-9.9E+37"]
    assert values.block(b"ab", 9) == b"#9000000002ab"
