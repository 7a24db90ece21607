"""SigMF recordings of I/Q samples, read through the sigmf package."""

import io
import json
import math
import tarfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.formats.text import MEGABYTE, check_size, read_bytes, read_text

SIZE_LIMIT = 2000 * MEGABYTE
SAMPLE_LIMIT = 50_000_000

_META, _DATA = ".sigmf-meta", ".sigmf-data"


@dataclass(frozen=True)
class Recording:
    """A recording's description, and its samples unless only the description is there."""

    datatype: str
    sample_rate_hz: float | None
    centre_hz: float | None
    hardware: str
    files: tuple[Path, ...]
    samples: NDArray[np.complex64] | None
    without_samples: str = ""
    """Why there are no samples."""


def is_recording(path: Path) -> bool:
    """Whether a file is a SigMF description or archive, or the samples that a description stands beside."""
    if path.suffix.lower() == _DATA:  # raw samples have nothing to be recognised by
        return True
    head = read_bytes(path, limit=SIZE_LIMIT, first=65_536)
    if head[257:262] == b"ustar":
        return b".sigmf-" in head
    head = head.replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return head.startswith(b"{") and b'"core:' in head


def read_recording(path: Path) -> Recording:
    """Read a recording from its description, its data file or its archive."""
    import sigmf

    head = read_bytes(path, limit=SIZE_LIMIT, first=512)
    with _in_words(path):
        if path.suffix.lower() != _DATA and head[257:262] == b"ustar":
            with tarfile.open(path, "r:") as archive:
                if sum(member.size for member in archive) > SIZE_LIMIT:
                    raise InputError(
                        f"{path}: it unpacks to more than the limit of {SIZE_LIMIT // MEGABYTE} MB"
                    )
            reader = sigmf.SigMFArchiveReader(archive_buffer=io.BytesIO(path.read_bytes()))
            return _recording(reader.sigmffile, (path,))
        meta = path.with_suffix(_META) if path.suffix.lower() == _DATA else path
        if not meta.is_file():
            raise InputError(f"{path}: samples cannot be read without {meta.name} beside them")
        description = json.loads(read_text(meta))
        named = description["global"].get("core:dataset")
        data = meta.with_name(Path(named).name) if named else meta.with_suffix(_DATA)
        if not data.is_file() or not check_size(data, SIZE_LIMIT):
            found = sigmf.SigMFFile(metadata=description)
            return _recording(found, (meta,), f"{data.name} is missing or empty")
        checked = "core:sha512" in description["global"]
        return _recording(sigmf.SigMFFile(description, data, skip_checksum=not checked), (meta, data))


@contextmanager
def _in_words(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:  # a wrong description fails in many ways inside the package
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).partition("\n")[0][:200]
        raise InputError(f"{path}: this is not a valid SigMF recording: {cause}") from None


def _recording(found: Any, files: tuple[Path, ...], without: str = "") -> Recording:
    datatype = str(found.get_global_info()["core:datatype"])
    rate = _number(found.get_global_field("core:sample_rate"), "core:sample_rate")
    centres = {_number(capture.get("core:frequency"), "core:frequency") for capture in found.get_captures()}
    centres.discard(None)
    if rate is not None and rate < 1:
        raise ValueError("core:sample_rate is not positive")
    if not datatype.startswith("c"):
        without = f"its samples are real ({datatype}), not I/Q"
    elif found.get_global_field("core:num_channels", 1) != 1:
        without = "it holds several channels"
    elif len(centres) > 1:
        without = "it was retuned while recording"
    elif not without and found.sample_count > SAMPLE_LIMIT:
        raise InputError(
            f"{files[0]}: more than the limit of {SAMPLE_LIMIT:,} samples; a few seconds are enough"
        )
    samples = None
    if not without:
        samples = np.array(found.read_samples(), dtype=np.complex64)
        if not (np.abs(samples) < 1e18).all():
            raise ValueError(f"some samples are not numbers; is the datatype really {datatype}?")
    hardware = str(found.get_global_field("core:hw") or "")
    return Recording(
        datatype, rate, next(iter(centres)) if len(centres) == 1 else None, hardware, files, samples, without
    )


def _number(value: object, key: str) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float | str) or not math.isfinite(float(value)):
        raise ValueError(f"{key} is not a number")
    return float(value)
