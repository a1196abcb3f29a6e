import math

import numpy as np
import pytest

from bayestemp._core.calendar import Days
from bayestemp._ensemble.blocks import MOST_PLACES, MOST_VALUES, plan


@pytest.mark.parametrize("seed", range(5))
def test_blocks_cover_any_request_once_within_the_budget(seed):
    rng = np.random.default_rng(seed)
    for _ in range(40):
        members, count, *places = (10 ** rng.uniform(0, [3, 5, 4.5, 4.5])).astype(int).tolist()
        days = Days(int(rng.integers(-9000, 9000)), count)
        shape = (members, count, *places[: rng.integers(1, 3)])
        square = bool(rng.integers(2))
        blocks = plan(shape, days, {}, batch=int(rng.choice([1, 64])), square=square)
        assert tuple(map(sum, blocks.lengths)) == shape
        assert min(map(min, blocks.lengths)) >= 1
        assert math.prod(blocks.largest) <= MOST_VALUES
        assert math.prod(blocks.largest[2:]) <= MOST_PLACES
        assert not days.day_of_year[list(blocks.edges[1][1:-1])].any()
        if len(shape) == 4 and not square:
            assert blocks.largest[2] == 1 or blocks.largest[3] == shape[3]


def test_a_batch_of_member_years_shares_a_block_of_fewer_places():
    blocks = plan((100, 365, 97, 168), Days(0, 365), {}, batch=50)
    assert blocks.largest[0] == 50
