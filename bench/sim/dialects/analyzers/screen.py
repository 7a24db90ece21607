"""A picture of the screen: the graticule and the trace."""

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

WIDTH, HEIGHT = 1024, 600
RANGE_DB = 100.0


def draw(trace: NDArray[np.float64], reference_level: float) -> NDArray[np.uint8]:
    """Rows of red, green and blue, from the top."""
    pixels = np.zeros((HEIGHT, WIDTH, 3), np.uint8)
    pixels[:: HEIGHT // 10] = pixels[:, :: WIDTH // 10] = 70
    levels = np.maximum.reduceat(trace, np.arange(WIDTH) * len(trace) // WIDTH)
    rows = np.clip(np.nan_to_num((reference_level - levels) / RANGE_DB, nan=1.0), 0, 1) * (HEIGHT - 1)
    before = np.concatenate((rows[:1], rows[:-1]))
    down = np.arange(HEIGHT)[:, None]
    pixels[(down >= np.minimum(rows, before) - 1) & (down <= np.maximum(rows, before))] = (255, 255, 0)
    return pixels


def png(pixels: NDArray[np.uint8]) -> bytes:
    """The picture as a PNG file."""

    def chunk(name: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))

    header = struct.pack(">IIBBBBB", WIDTH, HEIGHT, 8, 2, 0, 0, 0)
    rows = zlib.compress(b"".join(b"\0" + row.tobytes() for row in pixels), 1)
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", rows) + chunk(b"IEND", b"")


def bmp(pixels: NDArray[np.uint8]) -> bytes:
    """The picture as a 24-bit BMP file."""
    data = pixels[::-1, :, ::-1].tobytes()
    sizes = struct.pack("<IIIIiiHHII", 54 + len(data), 0, 54, 40, WIDTH, HEIGHT, 1, 24, 0, len(data))
    return b"BM" + sizes + bytes(16) + data
