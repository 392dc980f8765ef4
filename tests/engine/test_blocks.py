import numpy as np
from hypothesis import given, strategies as st

from gpujump.engine.blocks import Reach, cut_blocks
from gpujump.engine.rows import Pool, Rows


@given(
    days=st.lists(st.integers(1, 30), min_size=1, max_size=5),
    most_rows=st.integers(1, 40),
    reach=st.builds(Reach, *[st.integers(0, 9)] * 3, st.booleans()),
)
def test_blocks_cover_the_rows_and_hold_the_neighbours_of_each(days, most_rows, reach):
    starts = np.cumsum([0, *days])
    returns = np.random.default_rng(most_rows).choice([0, np.nan, 1.0], (starts[-1], 4))
    rows = Rows(returns, starts, np.arange(starts[-1], dtype=np.uint64))
    blocks = cut_blocks(rows, reach, most_rows * 4)

    assert [r for b in blocks for r in range(b.first, b.last)] == list(range(len(rows)))
    for start, first, last, stop in blocks:
        if start not in starts:
            assert not reach.whole_asset
            assert first - start >= reach.days_before
            assert np.nansum(returns[start:first]) >= reach.returns_before
        if stop not in starts:
            assert not reach.whole_asset
            assert np.nansum(returns[last:stop]) >= reach.returns_after
        part = rows.between(start, stop)
        assert np.array_equal(
            np.diff(part.asset_of_row()), np.diff(rows.asset_of_row()[start:stop])
        )


def test_pools_add_up_by_date():
    days = np.array(["2024-01-02", "2024-01-03", "2024-01-04"], "M8[D]")
    total = Pool.total(
        [Pool(days[1:], np.array([[1.0], [2]])), Pool(days[:2], np.full((2, 1), 10))]
    )
    assert np.array_equal(total.dates, days)
    assert total.values.tolist() == [[10], [11], [2]]
