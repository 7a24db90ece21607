"""Whatever is done to a file, each reader either reads it or refuses it in words."""

import io
import json
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.config import load_spec
from bench.config.survey import survey_rule
from bench.errors import InputError
from bench.importing.inspection import inspect_file
from bench.survey.assessment import assess
from bench.survey.entry import survey_entry

SAMPLES = {
    path.name: path.read_bytes() for path in sorted((Path(__file__).parents[1] / "formats/samples").iterdir())
}
SAMPLES["a.sigmf-meta"] = (
    b'{"global": {"core:datatype": "ci8", "core:sample_rate": 48000, "core:version": "1.2.0"},\n'
    b'"captures": [{"core:sample_start": 0, "core:frequency": 1e8}],\n"annotations": []}'
)
PIECES = [b"", b"\n", b",", b";", b'"', b"-", b".", b"0", b" ", b"\x00", b"#", b"[", b"<", b":", b"\xff\xfe"]
PIECES += [b"nan", b"inf", b"1e308", b"-1e400", b"9" * 30, "−²٣".encode(), b"null"]

edits = st.lists(
    st.tuples(
        st.integers(0, 997),
        st.sampled_from([0, 1, 2, 5, 9, 40, 10**6]),
        st.sampled_from(PIECES) | st.binary(max_size=4),
    ),
    min_size=1,
    max_size=4,
)


def workbook():
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in (["row", "col", "DL"], [1, 1, -80.5]):
        book.active.append(row)
    book.save(data)
    return data.getvalue()


SAMPLES["survey.xlsx"] = workbook()


def damaged(data, changes):
    for place, length, piece in changes:
        at = len(data) * (place * 383 % 997) // 997
        data = data[:at] + piece + data[at + length :]
    return data


def read_or_refused(read, path):
    try:
        json.dumps(read(path), allow_nan=False)
    except InputError as error:
        assert path.name in str(error)
        assert len(str(error)) < 2000


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damaged")
    (folder / "a.sigmf-data").write_bytes(bytes(range(100)))
    return folder


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=80)
@given(edits)
def test_a_damaged_file(folder, name, changes):
    (folder / name).write_bytes(damaged(SAMPLES[name], changes))
    read_or_refused(inspect_file, folder / name)


@settings(max_examples=80)
@given(
    edits,
    st.sampled_from([survey_rule(load_spec(name).survey, name) for name in ("seattle", "clark-county")]),
)
def test_a_damaged_survey_is_judged_or_refused(folder, changes, rule):
    (folder / "s.csv").write_bytes(damaged(SAMPLES["survey.csv"], changes))
    read_or_refused(lambda path: survey_entry(assess(path, rule), {}), folder / "s.csv")


@given(st.binary() | st.text().map(str.encode))
def test_noise_is_refused(folder, data):
    (folder / "noise").write_bytes(data)
    with pytest.raises(InputError):
        inspect_file(folder / "noise")
