import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from johansen.linalg.positions import common, distinct, without

POSITIONS = st.lists(st.integers(0, 30))


@given(POSITIONS, POSITIONS)
def test_they_agree_with_sets(first, second):
    a, b = np.array(first, np.int32), np.array(second, np.intp)
    assert distinct(a).tolist() == sorted(set(first))
    assert common(a, b).tolist() == sorted(set(first) & set(second))
    assert without(a, b).tolist() == sorted(set(first) - set(second))
