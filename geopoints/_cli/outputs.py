"""The one way out of a command: its files are checked before the work, and saved all or none.

A command declares each output, which gives it the function that saves it. That function does
nothing if the user did not ask for the output::

    outputs = Outputs(overwrite)
    save_table, save_plot = outputs.table(output), outputs.picture(plot)
    result = ...
    with outputs.together():
        save_table(result.table)
        save_plot(lambda: result.plot(ax=file_axes(SIZE)))
"""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, cast

import click
import pandas as pd

from geopoints._extras import require
from geopoints._io import record
from geopoints._io.sources import StrPath
from geopoints._io.tables.own_csv import guard
from geopoints._io.write import atomic, geotiff, targets
from geopoints._io.write.output import write
from geopoints._wording import named
from geopoints.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Content = TypeVar("Content")
Save = Callable[[Content], None]

_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
#: The options that name outputs, besides those that start with return_. All others may name inputs.
_OUTPUT_OPTIONS = ("output", "output_layer", "plot", "report", "predict", "residuals")


class Outputs:
    """The files that a command will write.

    No file that the command's options name is replaced. `origins` are parts of a run record that
    name further inputs. Of a GeoPackage, only the layers that they name are kept from change.
    """

    together = staticmethod(atomic.all_or_none)

    def __init__(self, overwrite: bool, *origins: object) -> None:
        self.overwrite = overwrite
        self._origins = list(record.named_inputs(origins))
        self._inputs = self._origins + [(file, None) for file in _files_named()]
        self._arguments: dict[str, str] = {}

    def layers(
        self, path: StrPath | None, layer: str | None, extras: Iterable[str | None] = ()
    ) -> Save[GeoDataFrame]:
        """Points or plots, in any format. A job writes its `extras` layers beside them."""
        if path is None:
            return lambda _: None
        inputs = self._origins if Path(path).suffix.lower() == ".gpkg" else self._inputs
        planned = targets.plan(path, [layer, *extras], self.overwrite, inputs)
        for file in {target.path for target in planned}:
            self._claim("output", file)
            self._claim("output", record.sidecar(file))

        def save(points: GeoDataFrame) -> None:
            write(points, path, layer=layer, overwrite=self.overwrite)

        return save

    def raster(self, path: StrPath | None, argument: str = "output") -> Save[geotiff.Gridded]:
        if path is None:
            return lambda _: None
        target = self._check(argument, path, geotiff.SUFFIXES)
        require("rasterio", "raster", "Writing a GeoTIFF")

        def save(raster: geotiff.Gridded) -> None:
            write(raster, target, overwrite=self.overwrite)

        return save

    def table(self, path: StrPath | None) -> Save[pd.DataFrame]:
        return self.file("output", path, (".csv",), _write_table)

    def picture(self, path: StrPath | None) -> Save[Callable[[], Axes]]:
        """It is saved from a function that draws it, which is called only if need be."""
        save = self.file("plot", path, _PICTURES, _write_picture)
        if path is not None:
            require("matplotlib", "plot", "A picture")
        return save

    def page(self, path: StrPath | None) -> Save[Callable[[], str]]:
        """It is saved from a function that makes its HTML, which is called only if need be."""
        return self.file("report", path, (".html", ".htm"), _write_page)

    def file(
        self,
        argument: str,
        path: StrPath | None,
        suffixes: Sequence[str],
        writer: Callable[[Content, Path], None],
    ) -> Save[Content]:
        """Any single file, which `writer` fills."""
        if path is None:
            return lambda _: None
        target = self._check(argument, path, suffixes)

        def save(content: Content) -> None:
            with atomic.atomic_file(target, overwrite=self.overwrite) as staged:
                writer(content, staged)

        return save

    def _check(self, argument: str, path: StrPath, suffixes: Sequence[str]) -> Path:
        target = atomic.writable(path)
        if target.suffix.lower() not in suffixes:
            raise InputError(
                f"{named(argument)} cannot be saved as {target.name}.",
                f"The suffix chooses the format, so end the name in {', '.join(suffixes)}.",
                argument=argument,
            )
        for source, layer in self._inputs:
            targets.protect_input(targets.Target(target, target.stem), source, layer)
        self._claim(argument, target)
        atomic.refuse_existing([] if self.overwrite else [target])
        return target

    def _claim(self, argument: str, file: Path) -> None:
        # The disks of Windows and macOS ignore the case of letters.
        key = str(file) if sys.platform == "linux" else str(file).casefold()
        if other := self._arguments.get(key):
            cause = f"{named(other)} and {named(argument)} name the same file"
            if other == argument:
                cause = f"{named(argument)} names the same file twice"
            raise InputError(f"{cause}: {file.name}.", "Give each its own.", argument=argument)
        self._arguments[key] = argument


def _files_named() -> Iterator[Path]:
    """The existing files among the values of the running command's other options."""
    for name, values in click.get_current_context().params.items():
        if name in _OUTPUT_OPTIONS or name.startswith("return_"):
            continue
        for value in values if isinstance(values, tuple) else [values]:
            # Unlike Path's, these functions take text that is too long for a file's name.
            if isinstance(value, str | os.PathLike):
                file = os.path.expanduser(value)  # noqa: PTH111
                if os.path.isfile(file):  # noqa: PTH113
                    yield Path(file)


def csv_text(table: pd.DataFrame, header: bool = True) -> str:
    """A table as CSV, with no name or cell that a spreadsheet would run as a formula."""
    safe = {
        guard(str(name)): column.map(lambda cell: guard(cell) if isinstance(cell, str) else cell)
        if column.dtype.kind == "O"
        else column
        for name, column in table.reset_index(drop=True).items()
    }
    return pd.DataFrame(safe).to_csv(index=False, header=header, lineterminator="\n")


def _write_table(table: pd.DataFrame, path: Path) -> None:
    text = csv_text(table)
    # Without the byte order mark, Excel misreads signs such as ².
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _write_picture(draw: Callable[[], Axes], path: Path) -> None:
    cast("Figure", draw().figure).savefig(path, dpi=150, bbox_inches="tight")


def _write_page(make: Callable[[], str], path: Path) -> None:
    path.write_bytes(make().encode("utf-8"))
