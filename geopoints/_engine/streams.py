"""Random streams, keyed so that any tile can be drawn alone, anywhere, in any order."""

from __future__ import annotations

import numbers
import secrets
import zlib
from dataclasses import dataclass

import numpy as np

from geopoints._checks import must_be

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
