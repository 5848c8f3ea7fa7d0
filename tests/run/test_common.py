"""The keywords and promises that all simulators share."""

import dataclasses
import io
import json
import pickle
import random

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from catalog import EXAMPLES, FOREST
from geopandas.testing import assert_geodataframe_equal
from support import xy

import geopoints as gp
from geopoints._run.declaration import parameters_of
from geopoints.models._catalog import CATALOG

every_model = pytest.mark.parametrize("model", EXAMPLES, ids=lambda model: model._name)


def test_every_model_has_an_example_here():
    assert {type(model) for model in EXAMPLES} == set(CATALOG.values())


@every_model
def test_a_realisation_depends_on_nothing_but_the_seed_and_its_number(
    small_tiles, monkeypatch, model
):
    monkeypatch.setattr("geopoints._run.results._THREADS_PAY_FROM", 0)
    monkeypatch.setattr("geopoints._run.results.TILE_POINTS", 200)
    three = model.simulate(FOREST, nsim=3, rng=1, workers=3)
    assert three[0].equals(model.simulate(FOREST, rng=1, workers=1))
    assert three[0].equals(model.simulate(FOREST, rng=1, drop=False)[0])
    assert not np.array_equal(xy(three[0])[:5], xy(three[1])[:5])
    assert not np.array_equal(xy(three[0])[:5], xy(model.simulate(FOREST, rng=2))[:5])
    stacked = model.simulate(FOREST, nsim=2, stack=True, rng=1, workers=2)
    joined = pd.concat([three[sim].assign(sim=sim) for sim in (0, 1)], ignore_index=True)
    assert stacked.equals(joined[stacked.columns])


@pytest.mark.slow
@every_model
def test_results_are_plain_frames_with_a_record(model):
    points = model.simulate(FOREST, keep=["type", "age"], rng=1)
    assert type(points) is geopandas.GeoDataFrame
    assert points.crs == FOREST.crs
    assert all(len(name) <= 10 for name in points.columns)
    assert json.loads(json.dumps(points.attrs, allow_nan=False)) == points.attrs
    assert (points.attrs["model"], points.attrs["seed"]) == (model._name, 1)
    assert pickle.loads(pickle.dumps(points)).attrs == points.attrs
    joined = points.sjoin(FOREST.features, predicate="within")
    assert len(joined) == len(points) > 0
    assert joined.age_left.equals(joined.age_right)
    buffer = io.BytesIO()
    points.to_parquet(buffer)
    assert_geodataframe_equal(geopandas.read_parquet(buffer), points)


@pytest.mark.parametrize(
    "run",
    [
        lambda scale, **common: gp.matern_i(1e-4 * scale, 20, **common),
        lambda scale, **common: gp.matern_ii(1e-4 * scale, 20, return_proposals=True, **common)[1],
        lambda scale, **common: gp.matern_cluster(1e-5 * scale, 50, 5, **common),
        lambda scale, **common: gp.thomas(1e-5, 50, 5 * scale, **common),
        lambda scale, **common: gp.poisson(lambda x, y: 1e-4 * scale, **common),
        lambda scale, **common: gp.uniform(10 * scale, **common),
    ],
)
def test_an_empty_result_has_the_same_columns_and_types(run):
    empty, full = (run(scale, win=FOREST, keep=True, rng=1) for scale in (0, 1))
    assert len(empty) == 0 < len(full)
    assert empty.dtypes.equals(full.dtypes)
    assert empty.crs == full.crs


def test_every_kind_of_seed_is_recorded_so_that_it_repeats():
    state = np.random.get_state()[1].copy(), random.getstate()  # noqa: NPY002
    generator, children = np.random.default_rng(1), np.random.SeedSequence(5).spawn(2)
    kinds = [None, None, generator, generator, *children, np.int64(7), 2**100]
    runs = [gp.uniform(5, rng=rng) for rng in kinds]
    assert len({run.attrs["seed"] for run in runs}) == len(runs)
    assert all(run.equals(gp.uniform(5, rng=run.attrs["seed"])) for run in runs)
    assert gp.uniform(5, rng=np.random.SeedSequence(7)).equals(gp.uniform(5, rng=7))
    assert np.array_equal(state[0], np.random.get_state()[1])  # noqa: NPY002
    assert state[1] == random.getstate()


def test_kept_columns_keep_types_and_nulls_and_never_replace_ours():
    table = {
        "Arrival": [1, 2],
        "count": pd.array([None, 2**60 + 1], "Int64"),
        "geometry_": ["a", None],
    }
    table["day"] = pd.to_datetime(["2020-01-01", None])
    features = geopandas.GeoDataFrame(
        table, geometry=[shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1)]
    )
    with pytest.warns(gp.GeopointsWarning, match="Arrival is kept as Arrival_1"):
        points = gp.matern_ii(50, 0.05, features, keep=True, rng=1)
    expected = features.drop(columns="geometry").take((points.geometry.x > 1).astype(int))
    found = points[["Arrival_1", "count", "geometry_", "day"]].rename(
        columns={"Arrival_1": "Arrival"}
    )
    pd.testing.assert_frame_equal(found, expected.reset_index(drop=True))
    assert points.arrival.between(0, 1).all()


def test_progress(capsys):
    fractions = []
    gp.poisson(400_000, progress=fractions.append, rng=1)
    assert len(fractions) > 2
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
    gp.poisson(10)
    assert capsys.readouterr().err == ""
    gp.poisson(10, progress=True)
    assert "100%" in capsys.readouterr().err


def test_an_error_in_the_progress_callback_stops_the_run():
    def cancel(fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gp.poisson(4e7, progress=cancel)


def test_too_large_a_job_is_refused_with_its_size_and_a_hint():
    with pytest.raises(gp.InputError, match=r'78,183,5\d\d proposals.*kappa=20 .*"20/ha"'):
        gp.matern_ii(20, 5, FOREST)
    with pytest.raises(gp.InputError, match="1,000 points over 10 realisations"):
        gp.poisson(100, nsim=10, max_points=999)
    with pytest.raises(gp.InputError, match="in and around the window"):
        gp.matern_ii(100, 1e4)


@every_model
def test_every_bad_number_is_named(model):
    numeric = ("density", "length", "mean", "probability", "whole")
    for about in (about for about in parameters_of(model) if about.kind in numeric):
        for bad in (-1, np.nan, np.inf, [1, 2], True, *[None] * about.required):
            with pytest.raises(gp.InputError, match=rf"^{about.name}\b"):
                dataclasses.replace(model, **{about.name: bad})


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"kappa": "8 ha"}, 'kappa="8 ha" is not a density'),
        ({"kappa": "8/furlong"}, "kappa.*not a unit of area"),
        ({"r": "20/ha"}, 'r="20/ha" is not a distance'),
        ({"nsim": 0}, "nsim"),
        ({"nsim": 10**7}, "nsim"),
        ({"rng": -1}, "rng"),
        ({"rng": 1.5}, "rng"),
        ({"seed": 1}, "no argument seed.*rng"),
        ({"keep": ["nothing"]}, "no column 'nothing'"),
        ({"keep": 3}, "keep must be"),
        ({"index": "quadtree"}, "index must be one of"),
        ({"stationary": "False"}, "stationary"),
        ({"workers": 0}, "workers"),
        ({"progress": "yes"}, "progress"),
        ({"max_points": -1}, "max_points"),
    ],
)
def test_bad_keywords(keywords, message):
    with pytest.raises(gp.InputError, match=message):
        gp.matern_ii(**{"kappa": 20, "r": 0.05} | keywords)


def test_a_missing_parameter_or_layer_is_named():
    with pytest.raises(gp.InputError, match=r"missing .*'r'"):
        gp.matern_ii(20)
    with pytest.raises(gp.InputError, match="Poisson has no parents"):
        gp.models.Poisson(1).simulate(return_parents=True)


def test_models_are_frozen_values_in_metres():
    model = gp.models.MaternII("8/ha", "100 ft")
    assert model == gp.models.MaternII(8e-4, 30.48)
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.r = 1
