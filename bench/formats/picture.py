"""Floor plans, made small enough to put in a report."""

import base64
import io
import warnings
from pathlib import Path
from typing import NamedTuple

from bench.errors import InputError
from bench.formats.text import MEGABYTE, read_bytes

SIZE_LIMIT = 50 * MEGABYTE
PIXEL_LIMIT = 100_000_000
_LONGEST_SIDE = 1600


class Picture(NamedTuple):
    """A picture as a ``data:`` address, and its size in pixels."""

    address: str
    width: int
    height: int


def read_picture(path: Path) -> Picture:
    """A PNG, JPEG, GIF, BMP or TIFF file, upright and in grey so that a grid's colours stand out on it."""
    from PIL import Image, ImageOps

    data = read_bytes(path, limit=SIZE_LIMIT)
    too_large = InputError(f"{path}: more than the limit of {PIXEL_LIMIT:,} pixels; save it smaller")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            opened = Image.open(io.BytesIO(data), formats=("PNG", "JPEG", "GIF", "BMP", "TIFF"))
            if opened.width * opened.height > PIXEL_LIMIT:
                raise too_large
            opened.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
            image = ImageOps.exif_transpose(opened).convert("RGBA")
            grey = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("L")
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise too_large from None
    except Exception:  # each decoder fails in its own way
        raise InputError(f"{path}: this is not a picture that can be read; save it as PNG or JPEG") from None
    saved = io.BytesIO()
    grey.save(saved, "PNG")
    return Picture(f"data:image/png;base64,{base64.b64encode(saved.getvalue()).decode()}", *grey.size)
