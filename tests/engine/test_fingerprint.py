"""A fingerprint that cannot see all of an objective's data must not vouch for it."""

import pytest

import gridswarm as gs


def test_a_checkpoint_notices_a_change_at_the_end_of_a_long_list(tmp_path):
    weights = [1.0] * 6000

    def solve():
        return gs.minimize(lambda x: x[0] * weights[-1], [(1, 2)], max_evals=5, checkpoint=tmp_path / "c")

    solve()
    weights[-1] = 2.0
    with pytest.raises(gs.InputError, match="another objective"):
        solve()
