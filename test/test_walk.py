"""Short walks over the real planner. `make verify` takes long ones."""

import pytest
from walks.__main__ import fault_of_walk


@pytest.mark.parametrize("seed", [1, 9])
def test_a_short_walk_finds_nothing(seed):
    fault = fault_of_walk(seed, steps=20)
    assert not fault, fault
