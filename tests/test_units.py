import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geopoints as gp
from geopoints import _units


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        ("25 m", 25),
        ("1.5km", 1500),
        ("100 ft", 30.48),
        (" 1e3 ", 1000),
        ("3937 usft", 1200),
        ("1 Mile", 1609.344),
    ],
)
def test_lengths(text, metres):
    assert _units.length(text, "r") == pytest.approx(metres)


@pytest.mark.parametrize(
    ("text", "density"),
    [
        ("8/ha", 8e-4),
        ("3/km2", 3e-6),
        ("3 / km²", 3e-6),
        ("2 per acre", 2 / 4046.8564224),
        ("5 points per square mile", 5 / 1609.344**2),
        (".5", 0.5),
    ],
)
def test_densities(text, density):
    assert gp.models.Poisson(text).intensity == pytest.approx(density)


@pytest.mark.parametrize(
    "text", ["1,5 km", "1,500", "km", "", "5 ha", "-3 m", "1e999", "nan", "1 000 m", "٣"]
)
def test_text_that_is_no_clear_length_is_refused(text):
    with pytest.raises(gp.InputError, match=r"^r\b"):
        _units.length(text, "r")


@pytest.mark.slow
@settings(max_examples=500)
@given(
    st.text()
    | st.lists(st.sampled_from([*"0123456789.,e-+/ ^²", "per", "km", "m", "ha"])).map("".join)
)
def test_any_text_gives_a_finite_number_or_an_input_error(text):
    for parse in (
        _units.length,
        _units.density,
        lambda text, name: gp.models.Poisson(text).intensity,
    ):
        with contextlib.suppress(gp.InputError):
            assert 0 <= parse(text, "value") < math.inf
