import weakref

import numpy as np

from bayestemp._core import cache
from bayestemp._core.geometry import Points


class Maker:
    def __init__(self):
        self.made = []

    @cache.cached(1_000_000)
    def arrays(self, key, size=500):
        self.made.append(key)
        return np.zeros(size, np.uint8), [np.zeros(size, np.uint8)]


def test_results_are_kept_up_to_the_budget_and_the_least_recent_go_first():
    maker = Maker()
    for key in [*range(1000), 0, 1000, 0, 2, 1]:
        maker.arrays(key)
    assert maker.made == [*range(1001), 1]


def test_results_larger_than_the_budget_are_still_kept_for_every_thread():
    maker, keys = Maker(), list(range(cache._LEAST_KEPT))
    for key in [*keys, *keys, -1, 0]:
        maker.arrays(key, 2_000_000)
    assert maker.made == [*keys, -1, 0]


def test_equal_places_are_one_key_and_objects_share_nothing():
    points = Points(np.array([40.0, 41]), np.array([-105.0, -104]), np.array([np.nan, 900]))
    one, other = Maker(), Maker()
    assert one.arrays(points) is one.arrays(points[:]) is not other.arrays(points)
    assert one.arrays(points[::-1]) is not one.arrays(points)


def test_results_are_freed_with_their_object_and_wait_for_no_collector():
    maker = Maker()
    result = weakref.ref(maker.arrays(1)[0])
    assert result() is not None
    del maker
    assert result() is None
