import io
import sys

import pytest

from bench.reports.streams import spell_out_symbols


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [("ascii", "5 +/- 1 us <= 4 \\u6f22"), ("cp1252", "5 ± 1 µs <= 4 \\u6f22"), ("utf-8", "5 ± 1 µs ≤ 4 漢")],
)
def test_only_what_the_code_page_lacks_is_spelt_out(monkeypatch, encoding, shown):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    spell_out_symbols()
    print("5 ± 1 µs ≤ 4 漢", end="")
    assert stream.buffer.getvalue().decode(encoding) == shown
