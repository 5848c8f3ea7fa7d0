"""Points as well-known binary, straight from coordinate arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from geopoints._engine.arrays import FloatArray

_POINT, _ISO_POINT_Z, _GDAL_POINT_Z = 1, 1001, 0x80000001


def point_wkb(xy: FloatArray, prefix: bytes = b"", *, iso: bool = True) -> NDArray[np.void]:
    """Fixed-width WKB for each row of an (n, 2) or (n, 3) array, each after `prefix`.

    File formats want the ISO code for a point with a height, but pyogrio 0.10 only GDAL's own.

    >>> import shapely
    >>> shapely.from_wkb(point_wkb(np.array([[1.0, 2.0]])).tolist()[0]).wkt
    'POINT (1 2)'
    """
    code = _POINT if xy.shape[1] == 2 else _ISO_POINT_Z if iso else _GDAL_POINT_Z
    header = np.frombuffer(prefix + b"\x01" + code.to_bytes(4, "little"), dtype=np.uint8)
    encoded = np.empty((len(xy), len(header) + 8 * xy.shape[1]), dtype=np.uint8)
    encoded[:, : len(header)] = header
    encoded[:, len(header) :] = np.ascontiguousarray(xy, dtype="<f8").view(np.uint8)
    return encoded.view(f"V{encoded.shape[1]}").ravel()
