"""The script makes the tables that ship. The whole of either takes minutes, so these remake a part."""

import numpy as np
import pytest

from panelscore.scoring.sum_of_squares import large_n, small_n
from scripts import make_sum_of_squares_tables as script


def test_the_first_intervals_of_the_small_table(monkeypatch):
    monkeypatch.setattr(small_n, "LARGEST_N", 5)
    np.testing.assert_allclose(script.small_table(), np.load(small_n.TABLE)[:, :15], rtol=1e-14, atol=1e-15)


@pytest.mark.release
def test_one_piece_of_the_large_table(monkeypatch):
    piece = 40
    monkeypatch.setattr(large_n, "FIRST_EDGE", large_n.FIRST_EDGE + piece * large_n.PIECE_WIDTH)
    monkeypatch.setattr(large_n, "PIECES", 1)
    np.testing.assert_allclose(script.large_table()[:, :, 0], np.load(large_n.TABLE)[:, :, piece], rtol=0, atol=1e-12)
