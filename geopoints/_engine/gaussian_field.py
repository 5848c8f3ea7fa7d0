"""A stationary Gaussian field on a grid, of which any part can be drawn alone.

The field is white noise convolved with a kernel whose autocorrelation is the field's correlation.
The noise comes in blocks with their own streams, so parts that are drawn apart fit together.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import product

import numpy as np

from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._engine.streams import Streams

#: The most by which the correlation of two cells differs from the one that was asked for.
CORRELATION_ERROR = 1e-3
#: The side, in cells, of the squares that are convolved at once.
BLOCK = 512
#: The side, in cells, of a block of noise with its own stream. A seed's field depends on it.
_NOISE_BLOCK = 128
#: The widest kernel, in cells, which limits the memory and the time of the convolution.
_MAX_RADIUS = 1100


def convolution_root(correlation: Callable[[FloatArray], FloatArray]) -> FloatArray | None:
    """The kernel for a correlation at distances in cells, or None if it would be too wide.

    It is the square root of the circulant embedding. That can have negative eigenvalues, so the
    correlation that the kernel really gives is checked, and the embedding grows until it is right.
    """
    from scipy import fft

    radius = 1 + int(np.sum(correlation(np.arange(1.0, _MAX_RADIUS + 1)) > CORRELATION_ERROR / 4))
    while radius <= _MAX_RADIUS:
        lags = np.arange(2 * radius + 1.0)
        wanted = correlation(np.hypot(lags[:, None], lags))
        # The transform of an even array is the cosine transform of a quarter of it.
        spectrum = fft.dctn(wanted[: radius + 1, : radius + 1], type=1)
        quarter = fft.idctn(np.sqrt(np.maximum(spectrum, 0)), type=1)
        kernel = np.pad(quarter, (radius, 0), mode="reflect")
        kernel /= math.sqrt(np.sum(kernel**2))
        spectrum = fft.dctn(np.pad(kernel[radius:, radius:], (0, radius + 1)), type=1)
        if np.abs(fft.idctn(spectrum**2, type=1)[:-1, :-1] - wanted).max() <= CORRELATION_ERROR:
            return kernel
        radius = math.ceil(1.25 * radius)
    return None


def field_at(kernel: FloatArray, column: IntArray, row: IntArray, streams: Streams) -> FloatArray:
    """The field, of mean 0 and variance 1, in cells that are counted from 0."""
    values, block = np.empty(len(row)), (row // BLOCK << 32) + column // BLOCK
    order = np.argsort(block, kind="stable")
    for at in np.split(order, np.flatnonzero(np.diff(block[order])) + 1) if len(row) else []:
        x, y = column[at], row[at]
        left, bottom, margin = int(x.min()), int(y.min()), len(kernel)
        noise = _noise(left, bottom, int(x.max()) + margin, int(y.max()) + margin, streams)
        values[at] = _convolved(noise, kernel)[y - bottom, x - left]
    return values


def _convolved(noise: FloatArray, kernel: FloatArray) -> FloatArray:
    """Starts with the first cell for which the kernel does not wrap around."""
    from scipy import fft

    shape = [fft.next_fast_len(size, real=True) for size in noise.shape]
    whole = fft.irfft2(fft.rfft2(noise, shape) * fft.rfft2(kernel, shape), shape)
    return whole[len(kernel) - 1 :, len(kernel) - 1 :]


def _noise(left: int, bottom: int, right: int, top: int, streams: Streams) -> FloatArray:
    side = _NOISE_BLOCK
    rows, columns = range(bottom // side, -(-top // side)), range(left // side, -(-right // side))
    noise = np.empty((len(rows), side, len(columns), side))
    for (i, row), (j, column) in product(enumerate(rows), enumerate(columns)):
        noise[i, :, j] = streams("field", (row + 1 << 32) + column).standard_normal((side, side))
    joined = noise.reshape(len(rows) * side, -1)
    return joined[bottom % side :, left % side :][: top - bottom, : right - left]
