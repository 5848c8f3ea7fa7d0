"""Bulk loading of SQLite's R-tree, the spatial index of a GeoPackage.

Inserting rows one by one costs many times more than writing the features. So full nodes are
packed by sort-tile-recursive and written to the three tables in which SQLite keeps the tree.
In its defensive mode, which is the default on macOS, SQLite forbids that, and rows are inserted.
"""

from __future__ import annotations

import math
import sqlite3
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._io.columns import sql_name

_CELL = np.dtype([("id", ">i8"), ("box", ">f4", 4)])  # minx, maxx, miny, maxy
_HEADER = 4  # bytes: the tree's depth (in the root only), then the number of cells
_ROOT = 1
_VARIABLES = 999  # in one statement, in the oldest SQLite


def insert(database: sqlite3.Connection, table: str, columns: Sequence[Sequence[Any]]) -> None:
    """Insert whole columns. Many rows to a statement is about twice as fast as one."""
    width, count = len(columns), len(columns[0])
    row, step = f"({','.join('?' * width)})", max(1, min(64, _VARIABLES // width))
    values = list(chain.from_iterable(zip(*columns, strict=True)))
    size, full = step * width, count // step * step * width
    statement = f"INSERT INTO {sql_name(table)} VALUES "
    database.executemany(
        statement + ",".join([row] * step), (values[i : i + size] for i in range(0, full, size))
    )
    if count % step:
        database.execute(statement + ",".join([row] * (count % step)), values[full:])


def can_pack(database: sqlite3.Connection, index: str) -> bool:
    """Whether SQLite lets us write to the tables that hold an R-tree."""
    try:
        database.execute(f"DELETE FROM main.{sql_name(f'{index}_node')} WHERE 0")
    except sqlite3.OperationalError as error:
        if "may not be modified" not in str(error):
            raise
        return False
    return True


def _point_boxes(xy: FloatArray) -> np.ndarray:
    """The tightest boxes in single precision."""
    near = xy.astype(np.float32)
    low = np.where(near > xy, np.nextafter(near, np.float32(-np.inf)), near)
    high = np.where(near < xy, np.nextafter(near, np.float32(np.inf)), near)
    return np.column_stack([low[:, 0], high[:, 0], low[:, 1], high[:, 1]])


def _tile_order(boxes: np.ndarray, capacity: int) -> IntArray:
    """An order in which each run of `capacity` boxes is compact."""
    strip = capacity * math.ceil(math.sqrt(len(boxes) / capacity))
    order = np.argsort(boxes[:, 0])
    for start in range(0, len(order), strip):
        members = order[start : start + strip]
        members[:] = members[np.argsort(boxes[members, 2])]
    return order


class PackedIndex:
    """Fills an empty R-tree. Between batches it holds one box for every 50 or so points."""

    def __init__(self, database: sqlite3.Connection, name: str) -> None:
        self._database, self._name = database, name
        query = f"SELECT length(data) FROM {sql_name(f'{name}_node')} WHERE nodeno = {_ROOT}"
        (self._node_size,) = database.execute(query).fetchone()
        self._capacity = (self._node_size - _HEADER) // _CELL.itemsize
        self._can_pack, self._next_node = can_pack(database, name), _ROOT + 1
        self._leaves: list[tuple[IntArray, np.ndarray]] = []

    def _write_level(
        self, ids: IntArray, boxes: np.ndarray, links: str, root_depth: int | None = None
    ) -> tuple[IntArray, np.ndarray]:
        """Pack entries into nodes, note each one's node in `links`, and return the nodes."""
        order = _tile_order(boxes, self._capacity)
        starts = np.arange(0, len(ids), self._capacity)
        nodes = np.arange(len(starts)) + (self._next_node if root_depth is None else _ROOT)
        self._next_node += len(starts)
        boxes = boxes[order]
        cells = np.zeros(len(starts) * self._capacity, dtype=_CELL)
        cells["id"][: len(ids)], cells["box"][: len(ids)] = ids[order], boxes
        header = np.zeros((len(starts), 2), dtype=">u2")
        header[:, 0], header[:, 1] = root_depth or 0, np.diff(starts, append=len(ids))
        content = cells.view(np.uint8).reshape(len(starts), -1)
        data = np.zeros((len(starts), self._node_size), dtype=np.uint8)
        data[:, :_HEADER] = header.view(np.uint8)
        data[:, _HEADER : _HEADER + content.shape[1]] = content
        blobs = data.view(f"V{self._node_size}").ravel().tolist()
        insert(self._database, f"{self._name}_node", [nodes.tolist(), blobs])
        homes = np.empty(len(ids), dtype=np.int64)
        homes[order] = nodes[np.arange(len(ids)) // self._capacity]
        insert(self._database, f"{self._name}_{links}", [ids.tolist(), homes.tolist()])
        covers = np.minimum.reduceat(boxes, starts)
        covers[:, 1::2] = np.maximum.reduceat(boxes[:, 1::2], starts)
        return nodes, covers

    def add(self, ids: IntArray, xy: FloatArray) -> None:
        """Index a batch of points."""
        boxes = _point_boxes(xy)
        if self._can_pack:
            self._leaves.append(self._write_level(ids, boxes, "rowid"))
        else:
            order = _tile_order(boxes, self._capacity)  # Neighbours in turn change fewer nodes.
            insert(self._database, self._name, [ids[order].tolist(), *boxes[order].T.tolist()])

    def finish(self) -> None:
        """Build the levels above the leaves."""
        if not self._leaves:
            return
        nodes, boxes = (np.concatenate(part) for part in zip(*self._leaves, strict=True))
        if len(nodes) == 1:  # A lone leaf is the root.
            node_table, rowids = (sql_name(f"{self._name}_{end}") for end in ("node", "rowid"))
            self._database.execute(f"DELETE FROM {node_table} WHERE nodeno = {_ROOT}")
            for table in (node_table, rowids):
                self._database.execute(f"UPDATE {table} SET nodeno = {_ROOT}")
            return
        depth = 1
        while len(nodes) > self._capacity:
            nodes, boxes = self._write_level(nodes, boxes, "parent")
            depth += 1
        self._database.execute(
            f"DELETE FROM {sql_name(f'{self._name}_node')} WHERE nodeno = {_ROOT}"
        )
        self._write_level(nodes, boxes, "parent", root_depth=depth)
