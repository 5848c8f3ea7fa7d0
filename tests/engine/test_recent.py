import pickle

import pytest

from geopoints._engine.recent import Recent


@pytest.mark.parametrize(("size", "count"), [(0, 300), (2**21, 6)], ids=["many", "large"])
def test_recent_values_are_reused_and_old_ones_dropped(size, count):
    recent = Recent(len)
    made = [recent.get(key, lambda: bytearray(size)) for key in range(count)]
    assert recent.get(count - 2, tuple) is made[-2]
    assert recent.get(0, tuple) == ()
    assert pickle.loads(pickle.dumps(recent)).get(count - 1, tuple) == ()
