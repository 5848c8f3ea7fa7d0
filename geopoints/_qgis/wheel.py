"""This copy of geopoints as a wheel, for the plugin to carry.

It is packed from the installed files, so that it needs neither the sources nor a network.
"""

from __future__ import annotations

import base64
import hashlib
import io
import re
import zipfile
from functools import cache
from importlib import metadata

from geopoints._shipped import IN_WHEEL, PACKAGE, shipped_files
from geopoints._version import __version__

NAME = f"geopoints-{__version__}-py3-none-any.whl"
_INFO = f"geopoints-{__version__}.dist-info"
_WHEEL = b"Wheel-Version: 1.0\nGenerator: geopoints\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
_CODE = (".py", ".pyi", ".typed", ".svg", ".txt")
#: The extras that the dialogs use. QGIS itself reads and writes Parquet.
_EXTRAS = ("plot", "raster")


def requirements() -> tuple[str, list[str]]:
    """The oldest Python that will do, and the libraries that the plugin's tools need."""
    installed = metadata.distribution("geopoints")
    parts = (line.partition(";") for line in installed.requires or [])
    wanted = ("", *(f"extra == '{extra}'" for extra in _EXTRAS))
    libraries = sorted(library for library, _, marker in parts if marker.strip() in wanted)
    return installed.metadata["Requires-Python"].removeprefix(">="), libraries


@cache
def build() -> bytes:
    """The same files give the same bytes, by which the plugin tells one wheel from another."""
    code = (path for path in PACKAGE.rglob("*") if path.suffix in _CODE)
    paths = {path.relative_to(PACKAGE).as_posix(): path for path in code}
    paths |= {f"{IN_WHEEL}/{name}": path for name, path in shipped_files().items()}
    files = {f"geopoints/{name}": paths[name].read_bytes() for name in sorted(paths)}
    installed = metadata.distribution("geopoints")
    # The metadata of an editable install keeps the version that it was installed at.
    described = installed.read_text("METADATA") or ""
    described = re.sub("(?m)^Version: .*", f"Version: {__version__}", described, count=1)
    files |= {
        f"{_INFO}/METADATA": described.encode(),
        f"{_INFO}/WHEEL": _WHEEL,
        f"{_INFO}/entry_points.txt": (installed.read_text("entry_points.txt") or "").encode(),
        f"{_INFO}/licenses/LICENSE": shipped_files()["LICENSE"].read_bytes(),
    }
    listing = [f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in files.items()]
    files[f"{_INFO}/RECORD"] = "".join([*listing, f"{_INFO}/RECORD,,\n"]).encode()
    wheel = io.BytesIO()
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return wheel.getvalue()


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
