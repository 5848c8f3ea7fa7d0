"""Random streams, keyed so that any tile can be drawn alone, anywhere, in any order."""

from __future__ import annotations

import numbers
import secrets
import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geopoints._checks import must_be
from geopoints._engine.arrays import FloatArray, IntArray

Seed = int | np.integer | np.random.SeedSequence | np.random.Generator | None

# Seeds that we make up survive any JSON reader, which may hold integers as doubles.
_SEED_BITS = 53


def resolve_seed(rng: object) -> int:
    """The integer that stands for `rng` in the run record, and that reproduces the run."""
    if rng is None:
        return secrets.randbits(_SEED_BITS)
    if isinstance(rng, np.random.Generator):
        return int(rng.integers(2**_SEED_BITS))
    if isinstance(rng, np.random.SeedSequence):
        if isinstance(rng.entropy, numbers.Integral) and not rng.spawn_key:
            return int(rng.entropy)
        return int(rng.generate_state(1, np.uint64)[0]) >> (64 - _SEED_BITS)
    if isinstance(rng, numbers.Integral) and not isinstance(rng, bool) and int(rng) >= 0:
        return int(rng)
    raise must_be("rng", "a whole number of zero or more, a SeedSequence, a Generator or None", rng)


@dataclass(frozen=True)
class Streams:
    """The independent streams of one realisation."""

    seed: int
    realisation: int = 0

    def __call__(self, purpose: str, tile: int = 0) -> np.random.Generator:
        key = (self.realisation, zlib.crc32(purpose.encode()), tile)
        return np.random.Generator(
            np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=key))
        )


def binomial(rng: np.random.Generator, n: ArrayLike, p: ArrayLike) -> IntArray:
    """An array of binomial counts that is the same in every release of NumPy.

    NumPy 2.5 corrected a tiny term in the acceptance test of `Generator.binomial`, which changes
    its draws for large counts. The frozen `RandomState` makes the earlier draws from the same bits.
    """
    trials, chance = np.broadcast_arrays(n, p)
    if trials.max(initial=0) >= 2**31:  # On Windows, RandomState counts in 32 bits.
        return rng.binomial(trials, chance)
    # Unlike a Generator, RandomState would spend a random number on a count that must be zero.
    counts, drawn = np.zeros(trials.shape, dtype=np.int64), (trials > 0) & (chance > 0)
    frozen = np.random.RandomState(rng.bit_generator)
    counts[drawn] = frozen.binomial(trials[drawn].astype(np.int32), chance[drawn])
    return counts


def multinomial(rng: np.random.Generator, n: int, shares: FloatArray, size: int) -> IntArray:
    """Rows of multinomial counts, which are frozen as in `binomial`. No share may be zero."""
    return np.random.RandomState(rng.bit_generator).multinomial(n, shares, size).astype(np.int64)
