"""Placing the names of sites so that they cover neither each other nor a site."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geopoints._engine.arrays import FloatArray

#: Labels are set in a monospaced font of this size, so that their widths are known.
FONT_SIZE = 11
_ADVANCE = 0.61 * FONT_SIZE
_TURNS = np.radians([-90, 90, 0, 180, -45, -135, 45, 135, -68, -112, 68, 112, -22, -158, 22, 158])
_GAPS = np.append(1.0, np.arange(10, 400, 7))


@dataclass(frozen=True)
class Label:
    text: str
    centre: FloatArray
    #: Half its width and half its height.
    half: FloatArray
    #: A line from the site, where the label could not stand beside it.
    leader: FloatArray | None

    @property
    def baseline(self) -> FloatArray:
        return self.centre + np.array([0, 0.35 * FONT_SIZE])


def placed_labels(
    texts: Sequence[str], points: FloatArray, radius: float, page: FloatArray
) -> list[Label]:
    """Each label takes the nearest free place on the page, those of crowded sites first."""
    seen = np.flatnonzero(((points >= 0) & (points <= page)).all(axis=1))
    centres, halves = points[seen], np.full((len(seen), 2), radius)
    crowd = (np.abs(centres[:, None] - centres) < 50).all(axis=2).sum(axis=1)
    directions = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)]).round(9)
    labels = []
    for at in seen[np.argsort(-crowd, kind="stable")]:
        letters = sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in texts[at])
        half = np.array([letters * _ADVANCE / 2 + 2, FONT_SIZE / 2 + 1])
        # From the label's side or corner that faces the site, to its centre.
        inward = half * np.sign(directions) * (np.abs(directions) > 0.5)
        for gap in _GAPS:
            anchors = (
                points[at] + directions * (radius + gap) / np.abs(directions).max(axis=1)[:, None]
            )
            tried = anchors + inward
            free = (np.abs(tried[:, None] - centres) >= half + halves).any(axis=2).all(axis=1)
            free &= ((tried >= half) & (tried <= page - half)).all(axis=1)
            if free.any():
                first = free.argmax()
                leader = np.array([points[at], anchors[first]]) if gap > _GAPS[0] else None
                labels.append(Label(texts[at], tried[first], half, leader))
                centres, halves = np.vstack([centres, tried[first]]), np.vstack([halves, half])
                break
    return labels
