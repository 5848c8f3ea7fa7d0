"""The Poisson likelihood of a log-linear intensity, and its maximum.

With the columns z(u) and the coefficients b, the log-likelihood is Σ b·z(x) over the points, less
the integral of exp(b·z(u)) over the window. It is concave, so Newton's method finds the maximum.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from geopoints._analysis.fitting.covariates import INTERCEPT, Covariate
from geopoints._analysis.fitting.fitted_trend import Effect
from geopoints._analysis.fitting.quadrature import WindowPieces
from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints.errors import InputError

#: So many places are handled at once, which bounds the memory that the columns take.
_BLOCK = 2**15
#: More than this are probably measurements that were declared as categories by mistake.
_MOST_CATEGORIES = 100
#: A combination of standardised columns with a smaller variance is taken to be constant.
_NO_VARIANCE = 1e-10
#: Newton's method usually settles within ten steps. These limits end a search with no maximum.
_STEPS, _HALVINGS, _SETTLED = 100, 40, 1e-7


@dataclass(frozen=True)
class LikelihoodMaximum:
    #: The coefficients of the standardised columns, and the information about them.
    coefficients: FloatArray
    information: FloatArray
    log_likelihood: float
    #: False if the likelihood keeps rising as some coefficients go to infinity.
    exists: bool


class DesignMatrix:
    """The model's columns: ones, each number, and each category but its covariate's first.

    All but the ones have mean 0 and variance 1 over the window, so no unit upsets the search.
    """

    def __init__(self, covariates: Sequence[Covariate], pieces: WindowPieces) -> None:
        self._covariates, self._pieces = covariates, pieces
        self._ranges = [(float(row.min()), float(row.max())) for row in pieces.values]
        self.levels = [_levels(*pair) for pair in zip(covariates, pieces.values, strict=True)]
        # Each column has a name, and the position of its covariate. The ones have no covariate.
        self.names, self._covariate_at = [INTERCEPT], [-1]
        share, centres, spreads = pieces.area / pieces.area.sum(), [0.0], [1.0]
        for at, (covariate, levels) in enumerate(zip(covariates, self.levels, strict=True)):
            for level in [None] if levels is None else levels[1:]:
                column = pieces.values[at] if level is None else pieces.values[at] == level
                centres.append(float((column * share).sum()))
                spreads.append(math.sqrt(((column - centres[-1]) ** 2 * share).sum()))
                label = "" if level is None else f"[{covariate.label(level)}]"
                self.names.append(covariate.name + label)
                self._covariate_at.append(at)
            if spreads[-1] <= 1e-12 * abs(centres[-1]) or self._covariate_at[-1] != at:
                raise InputError(
                    f"The covariate {covariate.name} is constant on the window, so it is collinear "
                    "with the intercept and explains nothing.",
                    "Leave it out.",
                    argument=covariate.argument,
                )
        self._centres, self._spreads = np.array(centres), np.array(spreads)
        #: From the standardised coefficients to those in the covariates' own units.
        self.to_own_units = np.diag(1 / self._spreads)
        self.to_own_units[0, 1:] = -(self._centres / self._spreads)[1:]
        area, _, moments = self._integrals(np.zeros(len(self.names)))
        self._correlation = moments / area
        self._refuse_collinear()

    def columns(self, values: FloatArray) -> FloatArray:
        """A row for each name, from a row of values for each covariate."""
        rows = [np.ones((1, values.shape[1]))]
        for row, levels in zip(values, self.levels, strict=True):
            rows.append(row[None] if levels is None else row == levels[1:, None])
        return (np.vstack(rows) - self._centres[:, None]) / self._spreads[:, None]

    def known(self, values: FloatArray) -> BoolArray:
        """Which places have a value of every covariate, and only categories of the window."""
        known = np.asarray(~np.isnan(values).any(axis=0))
        for row, levels in zip(values, self.levels, strict=True):
            if levels is not None:
                known &= np.isin(row, levels)
        return known

    def effects(self, coefficients: FloatArray) -> tuple[float, list[Effect]]:
        """The logarithm of the intensity where no covariate has an effect, and the effects."""
        own, effects, level = self.to_own_units @ coefficients, [], float(coefficients[0])
        for at, (covariate, levels) in enumerate(zip(self._covariates, self.levels, strict=True)):
            mine = np.equal(self._covariate_at, at)
            if levels is None:
                centre = float(self._centres[mine][0])
                effects.append(Effect(covariate, None, own[mine], centre, self._ranges[at]))
            else:
                effects.append(Effect(covariate, levels, np.append(0, own[mine])))
                level -= float(own[mine] @ self._centres[mine])
        return level, effects

    def _blocks(self, values: FloatArray) -> Iterator[tuple[slice, FloatArray]]:
        for start in range(0, values.shape[1], _BLOCK):
            block = slice(start, start + _BLOCK)
            yield block, self.columns(values[:, block])

    def _integrals(self, coefficients: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """Of the intensity times 1, times each column, and times each product of two."""
        moments = np.zeros((len(coefficients), len(coefficients)))
        for block, columns in self._blocks(self._pieces.values):
            with np.errstate(over="ignore", invalid="ignore"):
                mass = self._pieces.area[block] * np.exp(coefficients @ columns)
                moments += (columns * mass) @ columns.T
        return float(moments[0, 0]), moments[0], moments

    def maximise(self, values: FloatArray) -> LikelihoodMaximum:
        """Newton's method for points with these values, halving any step that goes downhill."""
        n = values.shape[1]
        observed = np.sum([columns.sum(axis=1) for _, columns in self._blocks(values)], axis=0)
        best = np.zeros(len(observed))
        best[0] = math.log(n / self._pieces.area.sum())
        count, expected, information = self._integrals(best)
        log_likelihood = float(best @ observed) - count
        for _ in range(_STEPS):
            if _least_varying(information / n, self._correlation)[0] < _NO_VARIANCE:
                break
            step = np.linalg.solve(information, observed - expected)
            if np.abs(step).max() < _SETTLED:
                return LikelihoodMaximum(best, information, log_likelihood, exists=True)
            for _ in range(_HALVINGS):
                count, expected, curvature = self._integrals(best + step)
                reached = float((best + step) @ observed) - count
                if reached >= log_likelihood - 1e-12 * (
                    abs(log_likelihood) + n * np.abs(best).sum()
                ):
                    break
                step /= 2
            else:
                break
            # Along a ridge of nearly collinear columns, rounding keeps the steps from shrinking.
            is_stalled = step @ self._correlation @ step < _SETTLED**2
            best, log_likelihood, information = best + step, reached, curvature
            if is_stalled:
                return LikelihoodMaximum(best, information, log_likelihood, exists=True)
        return LikelihoodMaximum(best, information, log_likelihood, exists=False)

    def _involved(self, direction: FloatArray) -> list[Covariate]:
        """The covariates that have a part in a combination of the columns."""
        size = np.abs(direction[1:])
        owners = np.unique(np.array(self._covariate_at[1:])[size > 0.01 * size.max()])
        return [self._covariates[at] for at in owners]

    def _refuse_collinear(self) -> None:
        variances, directions = np.linalg.eigh(self._correlation)
        if variances[0] < _NO_VARIANCE:
            involved = self._involved(directions[:, 0])
            raise InputError(
                f"The covariates {_listed(involved)} are collinear: on this window one follows "
                "from the rest, so their effects cannot be told apart.",
                "Leave one out. If one is a power of another, subtract the mean first.",
                argument=involved[-1].argument,
            )

    def refuse_empty_categories(self, values: FloatArray) -> None:
        for covariate, levels, row in zip(self._covariates, self.levels, values, strict=True):
            if levels is not None and len(empty := levels[~np.isin(levels, row)]):
                labels = ", ".join(map(covariate.label, empty[:10]))
                raise InputError(
                    f"There are no points in {'category' if len(empty) == 1 else 'categories'} "
                    f"{labels}{', …' if len(empty) > 10 else ''} of {covariate.name}, so the "
                    "intensity there would be zero, which has no logarithm.",
                    "Merge each such category with another, or cut it out of the window.",
                    argument=covariate.argument,
                )

    def separation(self, maximum: LikelihoodMaximum) -> InputError:
        involved = self._involved(_least_varying(maximum.information, self._correlation)[1])
        return InputError(
            f"The points all lie where {_listed(involved)} {'is' if len(involved) == 1 else 'are'} "
            "at an extreme for the window, so the likelihood has no maximum (separation).",
            "Leave that out, or cut the window down to where points can be.",
            argument=involved[0].argument,
        )


def _least_varying(information: FloatArray, correlation: FloatArray) -> tuple[float, FloatArray]:
    """The combination of columns whose variance under the fit is least, beside that on the window.

    It comes with that ratio. Zero means that the fit puts all its points at one extreme of it.
    """
    whiten = np.linalg.inv(np.linalg.cholesky(correlation))
    variances, directions = np.linalg.eigh(whiten @ information @ whiten.T)
    return float(variances[0]), whiten.T @ directions[:, 0]


def _levels(covariate: Covariate, values: FloatArray) -> FloatArray | None:
    if not covariate.categorical:
        return None
    levels = np.unique(values)
    if len(levels) > _MOST_CATEGORIES:
        raise InputError(
            f"The covariate {covariate.name} has {len(levels):,} categories in the window, and "
            f"the limit is {_MOST_CATEGORIES}.",
            "Merge some, or give it as numbers.",
            argument=covariate.argument,
        )
    return levels


def _listed(covariates: Sequence[Covariate]) -> str:
    *others, last = (covariate.name for covariate in covariates)
    return f"{', '.join(others)} and {last}" if others else last
