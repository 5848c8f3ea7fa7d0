"""Single values in Qt's settings files.

They are edited as bytes, a line at a time: configparser would rewrite keys and binary values.
"""

from __future__ import annotations

import re

_BYTE_ORDER_MARK = b"\xef\xbb\xbf"


def _find(lines: list[bytes], section: str, key: str) -> tuple[int | None, list[int]]:
    """The line that opens a section, and the lines in it that set a key."""
    header, settings, is_inside = None, [], False
    for at, line in enumerate(lines):
        text = line.removeprefix(_BYTE_ORDER_MARK).strip()
        if text.startswith(b"["):
            if text == f"[{section}]".encode():
                header = at
            # Windows ignores letter case, so there Qt may have put the key under another spelling.
            is_inside = text.lower() == f"[{section.lower()}]".encode()
        elif is_inside and text.partition(b"=")[0].strip() == key.encode():
            settings.append(at)
    return header, settings


def read_value(content: bytes, section: str, key: str) -> str | None:
    r"""A key's text, with Qt's quotes and escapes undone.

    >>> read_value(b'[core]\nlastProfile="for\\xeat, nord"\n', "core", "lastProfile")
    'forêt, nord'
    """
    lines = content.splitlines()
    _, settings = _find(lines, section, key)
    if not settings:
        return None
    text = lines[settings[-1]].partition(b"=")[2].strip().decode(errors="replace")
    return re.sub(
        r'\\x([0-9a-fA-F]{1,4})|\\(.)|"',
        lambda match: chr(int(match[1], 16)) if match[1] else match[2] or "",
        text,
    )


def with_value(content: bytes, section: str, key: str, value: str | None) -> bytes:
    """The content with a key set to a plain word, or removed. Every other line stays as it is."""
    newline = b"\r\n" if b"\r\n" in content else b"\n"
    lines = content.splitlines(keepends=True)
    for at in reversed(_find(lines, section, key)[1]):
        del lines[at]
    if value is not None:
        if lines and not lines[-1].endswith(b"\n"):
            lines[-1] += newline
        header, _ = _find(lines, section, key)
        if header is None:
            lines.append(f"[{section}]".encode() + newline)
            header = len(lines) - 1
        lines.insert(header + 1, f"{key}={value}".encode() + newline)
    return b"".join(lines)
