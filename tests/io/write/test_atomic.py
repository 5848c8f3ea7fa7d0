"""What is on disk after a kill or a race, and on systems that allow less."""

import os
import shutil
import sys
from pathlib import Path

import pytest

import geopoints as gp
from geopoints._io.write import atomic

POSIX = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX rights")


def points(count, crs=32633):
    return gp.read_points([(500_000 + at, 6_000_000) for at in range(count)], crs=crs)


def refuse(*_, **__):
    raise PermissionError(13, "Access is denied")


@pytest.mark.parametrize("suffix", ["csv", "shp"])
def test_old_and_new_files_are_never_mixed(tmp_path, monkeypatch, suffix):
    def files(folder):
        return {file.name: file.read_bytes() for file in folder.glob("a.*")}

    path = gp.write(points(2), tmp_path / f"a.{suffix}")
    old, moments, rename = files(tmp_path), [], Path.replace

    def watched(source, target):
        rename(source, target)
        moments.append((files(tmp_path), files(next(tmp_path.glob("*.old")))))

    monkeypatch.setattr(Path, "replace", watched)
    gp.write(points(3, 32634), path, overwrite=True)
    new = files(tmp_path)
    assert len(moments) == 2 * len(old) - 1
    for present, kept in moments:  # Each is what a kill would leave.
        assert path.name in present
        assert present.items() <= old.items() or present.items() <= new.items()
        assert "a.shx" not in present or present in (old, new)
        assert present | kept == old


def test_old_files_that_cannot_be_put_back_are_kept(tmp_path, monkeypatch):
    path, rename = gp.write(points(2), tmp_path / "a.csv"), Path.replace
    monkeypatch.setattr(
        Path, "replace", lambda a, b: (rename if a.parent == tmp_path else refuse)(a, b)
    )
    with pytest.raises(gp.InputError, match="Move them back from"):
        gp.write(points(3), path, overwrite=True)
    assert len(list(tmp_path.glob("*.old/a.csv.json"))) == 1


@pytest.mark.parametrize("links", [True, False])
def test_of_two_writers_of_one_csv_only_one_succeeds(tmp_path, monkeypatch, links):
    theirs, commit = gp.write(points(2), tmp_path / "b.csv"), atomic.Transaction.place

    def overtaken(*arguments, **options):
        shutil.copy(theirs, tmp_path / "a.csv")
        commit(*arguments, **options)

    monkeypatch.setattr(atomic.Transaction, "place", overtaken)
    if not links:
        monkeypatch.setattr(os, "link", refuse)
    with pytest.raises(gp.InputError, match="already exists"):
        gp.write(points(3), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes() == theirs.read_bytes()
    assert not (tmp_path / "a.csv.json").exists()


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "fgb", "geojson"])
def test_no_link_is_needed(tmp_path, monkeypatch, suffix):
    (folder := tmp_path / "!GIS").mkdir()
    with monkeypatch.context() as patch:
        patch.setattr(os, "link", refuse)
        patch.setattr(os, "symlink", refuse)
        path = gp.write(points(3), gp.write(points(2), folder / f"a.{suffix}"), overwrite=True)
    assert len(gp.read_points(path)) == 3


@POSIX
@pytest.mark.parametrize("suffix", ["gpkg", "csv"])
def test_a_file_keeps_its_mode_and_group(tmp_path, suffix):
    path = gp.write(points(2), tmp_path / f"a.{suffix}")
    group = 4242 if os.geteuid() == 0 else max(os.getgroups(), default=os.getegid())
    os.chown(path, -1, group)
    path.chmod(0o660)
    status = gp.write(points(3), path, overwrite=True).stat()
    assert (status.st_mode & 0o777, status.st_gid) == (0o660, group)


@POSIX
def test_staging_has_the_rights_of_any_new_folder(tmp_path):
    (tmp_path / "plain").mkdir()
    with atomic.staging(tmp_path / "a.csv") as folder:
        assert folder.stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_denied_folder_is_refused(tmp_path, monkeypatch):
    sites = points(2)
    monkeypatch.setattr(type(tmp_path), "mkdir", refuse)
    with pytest.raises(gp.InputError, match="may write in its folder"):
        gp.write(sites, tmp_path / "a.csv")
