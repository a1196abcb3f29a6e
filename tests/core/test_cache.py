import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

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


def test_threads_make_a_result_once_and_different_results_side_by_side():
    class Slow(Maker):
        both_at_work = threading.Barrier(2, timeout=60)

        @cache.cached()
        def slowly(self, key):
            self.made.append(key)
            self.both_at_work.wait()
            time.sleep(0.05)  # for the others to ask
            return np.zeros(1)

    maker = Slow()
    with ThreadPoolExecutor(4) as pool:
        first, other, first_again, other_again = pool.map(maker.slowly, "abab")
    assert sorted(maker.made) == ["a", "b"]
    assert first is first_again is not other is other_again


def test_a_result_that_failed_is_made_afresh():
    maker = Maker()
    for _ in range(2):
        with pytest.raises(ValueError, match="negative"):
            maker.arrays(1, -1)
    assert maker.made == [1, 1]
