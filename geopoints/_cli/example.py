"""`geopoints example`."""

from __future__ import annotations

from pathlib import Path

import click

from geopoints._cli.options import overwrite_option


@click.command("example")
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default="sample_data")
@overwrite_option
def command(folder: Path, overwrite: bool) -> None:
    """Copy the synthetic sample data to FOLDER, which is sample_data by default.

    \b
    Examples:
      geopoints example
    """
    from geopoints._io.example import sample_files
    from geopoints._io.write import atomic

    folder.mkdir(parents=True, exist_ok=True)
    with atomic.all_or_none():
        for name, source in sample_files().items():
            content, target = source.read_bytes(), folder / name
            if not target.is_file() or target.read_bytes() != content:
                with atomic.atomic_file(target, overwrite=overwrite) as staged:
                    staged.write_bytes(content)
    click.echo(f"The sample data is in {folder}.")
