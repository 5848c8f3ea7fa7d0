"""A model, a window and a seed. `Job.run` is the one function that every kind of runner calls."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geopoints import _checks
from geopoints._engine.arrays import FloatArray, IntArray, ShapeArray
from geopoints._engine.geometry import make_points
from geopoints._engine.neighbours import INDEXES
from geopoints._engine.streams import Streams, resolve_seed
from geopoints._frames.frame import Frame, free_names, kept_names
from geopoints._frames.window import WindowLike, as_frame
from geopoints._memory import require_memory
from geopoints._run.declaration import Declaration, parameters_of
from geopoints._run.layers import make_layer
from geopoints._run.options import CallError, refuse_seed
from geopoints._run.plan import MAX_POINTS, Column, Drawn, JobContext
from geopoints._run.record import RunRecord
from geopoints._surfaces.function import function_record
from geopoints._surfaces.raster import Raster
from geopoints._wording import either, named
from geopoints.errors import InputError

MAX_NSIM = 1_000_000
# Measured peaks: a point with its geometry, one value of a column, and a GeoDataFrame of a list.
_POINT_BYTES, _VALUE_BYTES, _LAYER_BYTES = 280, 14, 9_000
#: The name of the output that every model has.
POINTS = "points"


@dataclass
class Batch:
    """Finished points of one or more tiles, as arrays, in the window's CRS."""

    coordinates: FloatArray
    sim: IntArray
    columns: dict[str, Column]
    #: For each of the job's joined tables, each point's row in it.
    rows: dict[str, IntArray]
    geometry: ShapeArray | None = None

    @property
    def xyz(self) -> FloatArray:
        """The coordinates that geometry holds: two or three."""
        points = self.coordinates
        return points[:, :3] if points.shape[1] > 1 else np.pad(points, ((0, 0), (0, 1)))

    @classmethod
    def joined(cls, batches: list[Batch]) -> Batch:
        if len(batches) == 1:
            return batches[0]
        first = batches[0]
        return cls(
            np.concatenate([batch.coordinates for batch in batches]),
            np.concatenate([batch.sim for batch in batches]),
            {name: np.concatenate([b.columns[name] for b in batches]) for name in first.columns},
            {name: np.concatenate([b.rows[name] for b in batches]) for name in first.rows},
        )

    def __getitem__(self, part: slice) -> Batch:
        return Batch(
            self.coordinates[part],
            self.sim[part],
            {name: values[part] for name, values in self.columns.items()},
            {name: values[part] for name, values in self.rows.items()},
            None if self.geometry is None else self.geometry[part],
        )


#: A batch of each output, by its name.
Batches = dict[str, Batch]


class Job:
    """The work is a row of *units*, a tile of a realisation each, in the result's order."""

    def __init__(
        self,
        model: Declaration,
        win: WindowLike | Frame | None,
        *,
        nsim: int = 1,
        stack: bool = False,
        rng: object = None,
        keep: object = None,
        max_points: float | None = None,
        index: str = "auto",
        default_limit: float = MAX_POINTS,
        extras: Collection[str] = (),
        first: int = 0,
    ) -> None:
        if not isinstance(model, Declaration):
            raise _checks.must_be(
                "model", "one of geopoints.models, such as MaternII(kappa, r)", model
            )
        self.nsim = _checks.whole(nsim, "nsim", least=1, most=MAX_NSIM)
        self.stack, self._first = _checks.flag(stack, "stack"), first
        for name in set(extras) - {output.name for output in model._extras}:
            cause = f"{named(f'return_{name}')}: {type(model).__name__} has no {name}."
            raise InputError(cause, "Leave it out.", argument=f"return_{name}")
        self.seed, self.title, self.tiles = resolve_seed(rng), model._title, model._tiles
        if max_points is None:  # A model that does not tile is in memory, however it is run.
            max_points = default_limit if self.tiles else min(default_limit, MAX_POINTS * self.nsim)
        limit = 1e18 if max_points == math.inf else _checks.number(max_points, "max_points")
        index = _checks.choice(index, "index", INDEXES)
        self.frame = model._usable(as_frame(model._default_frame() if win is None else win))
        for about in parameters_of(type(model)):
            value = getattr(model, about.name)
            self.frame.check_density(getattr(value, "_stated_unit", value), about.name)
        self._context = context = JobContext(self.frame, self.nsim, limit, index)
        self.plan = model._plan(context)
        self.expected = context.expected
        self.unit_count = self.nsim * self.plan.tile_count
        self._tables = self._joined_tables(keep)
        parameters = {
            about.name: context.records.get(about.name) or _plain(getattr(model, about.name))
            for about in parameters_of(type(model))
        }
        self.record = RunRecord(
            model._name,
            parameters,
            self.seed,
            self.nsim,
            keep=kept_names(keep),
            **self.frame.record,
        )
        #: The names of the layers that it draws.
        self.outputs = [POINTS]
        #: The names of the rasters that were asked for.
        self.rasters = [
            each.name for each in model._extras if each.is_raster and each.name in extras
        ]
        for name in extras:
            if name not in self.rasters:
                self.add_output(name)
            elif self.stack and self.nsim > 1:
                raise InputError(
                    f"Each realisation has its own {name}, and rasters cannot be stacked.",
                    f"Leave out {named(f'return_{name}')} or "
                    f"{either(python=named('stack'), cli=named('nsim'))}.",
                    argument=f"return_{name}",
                )

    def raster(self, name: str, sim: int = 0) -> Raster:
        """One realisation's raster."""
        return self.plan.raster(name, Streams(self.seed, self._first + sim))

    def add_output(self, name: str) -> None:
        """Draw one of the model's extra outputs too. The points stay as they are."""
        self.outputs.append(name)
        self.plan.wanted = self.outputs[1:]
        self._context.admit(self.plan.extra_counts.get(name, 0), name, f"return_{name}")

    def require_memory(self) -> None:
        """Refuse a result that cannot be held in memory."""
        rows = (self._context.inside or 0) * self.plan.survival * self.nsim
        columns = len(self.plan.columns) + sum(table.shape[1] for table in self._tables.values())
        size = rows * (_POINT_BYTES + _VALUE_BYTES * columns)
        for name in self.outputs[1:]:
            rows += (more := self.plan.extra_counts.get(name, self.expected) * self.nsim)
            size += more * (_POINT_BYTES + _VALUE_BYTES * len(self._types(name)))
        size += 0 if self.stack else _LAYER_BYTES * self.nsim * len(self.outputs)
        stream = either(
            python="If the size is meant, use stream.",
            cli="If the size is meant, write GeoParquet or a GeoPackage, with no picture.",
            qgis="",
        )
        require_memory(size, f"About {rows:,.0f} points", f"{self._context.hint} {stream}", None)

    def _joined_tables(self, keep: object) -> dict[str, pd.DataFrame]:
        taken = [*self.plan.columns, *self.frame.axis_columns, *(["sim"] if self.stack else [])]
        tables = {}
        if (own := self.plan.attributes) is not None:
            tables["own"] = own.set_axis(free_names(list(own.columns), taken), axis="columns")
            taken += list(tables["own"].columns)
        if (kept := self.frame.kept_attributes(keep, taken)) is not None and kept.shape[1]:
            tables["kept"] = kept
            self.frame.locator  # noqa: B018 (built once, before any thread needs it)
        return tables

    def source_columns(self, output: str) -> dict[str, pd.Series]:
        """The columns that points take from their feature or parent, with all their values."""
        tables = [self._tables[name] for name in self.empty(output).rows]
        return {name: table[name] for table in tables for name in table.columns}

    def spans(self, points: float) -> list[range]:
        """The units in runs of about so many points."""
        each = max(self.expected * self.nsim / self.unit_count, self.plan.least_work)
        step = max(int(points / each), 1)
        return [
            range(at, min(at + step, self.unit_count)) for at in range(0, self.unit_count, step)
        ]

    def run(self, units: range) -> Batches:
        """The outputs of some units."""
        sims, tiles = zip(*(divmod(unit, self.plan.tile_count) for unit in units), strict=True)
        drawn = [
            self.plan.draw(tile, Streams(self.seed, self._first + sim))
            for sim, tile in zip(sims, tiles, strict=True)
        ]
        points = self._finish(drawn, sims, "kept" in self._tables)
        return {POINTS: points} | {
            name: self._finish([part.extras[name] for part in drawn], sims)
            for name in self.outputs[1:]
        }

    def _finish(self, drawn: list[Drawn], sims: tuple[int, ...], keeps: bool = False) -> Batch:
        batch = Batch.joined(
            [
                Batch(
                    part.points,
                    np.full(len(part.points), sim),
                    part.columns,
                    {} if part.rows is None else {"own": part.rows},
                )
                for part, sim in zip(drawn, sims, strict=True)
            ]
        )
        points, batch.coordinates = batch.coordinates, self.frame.to_native(batch.coordinates)
        if keeps:
            batch.rows["kept"] = self.frame.feature_at(points, batch.xyz)
        return batch

    def empty(self, output: str = POINTS) -> Batch:
        none = np.empty(0, dtype=np.int64)
        columns = {name: np.empty(0, dtype.lower()) for name, dtype in self._types(output).items()}
        rows = {table: none for table in self._tables if table == "own" or output == POINTS}
        return Batch(np.empty((0, self.frame.region.ndim)), none, columns, rows)

    def columns(self, batch: Batch, output: str = POINTS) -> dict[str, Any]:
        """Every column but the geometry."""
        columns: dict[str, Any] = {"sim": batch.sim} if self.stack else {}
        columns |= {
            name: batch.coordinates[:, axis] for axis, name in enumerate(self.frame.axis_columns)
        }
        for name, dtype in self._types(output).items():
            values = batch.columns[name]
            # A nullable id travels as -1.
            columns[name] = (
                pd.arrays.IntegerArray(values, values < 0) if dtype == "Int64" else values
            )
        for table, rows in batch.rows.items():
            for name in self._tables[table].columns:
                column = self._tables[table][name]
                # As a Series, a column of objects keeps its type even when it is empty.
                columns[name] = pd.Series(column.array.take(rows), dtype=column.dtype, copy=False)
        return columns

    def result(self, batch: Batch, output: str = POINTS, sim: int = 0) -> GeoDataFrame:
        shapes = make_points(batch.xyz) if batch.geometry is None else batch.geometry
        result = make_layer(self.columns(batch, output), shapes, self.frame.crs)
        realisation = None if self.stack else self._first + sim
        result.attrs = self.record.attrs() | {"realisation": realisation, "output": output}
        return result

    def _types(self, output: str) -> dict[str, str]:
        return self.plan.columns if output == POINTS else self.plan.extra_columns[output]


def asked_for(**flags: object) -> list[str]:
    """The extra outputs that ``return_<name>=True`` keywords ask for."""
    refuse_seed(flags)
    for key in flags:
        if not key.startswith("return_"):
            raise CallError(f"There is no argument {key}.", "Check its spelling.", argument=key)
    return [key.removeprefix("return_") for key, flag in flags.items() if _checks.flag(flag, key)]


def _plain(value: object) -> object:
    return function_record(value) if callable(value) else value
