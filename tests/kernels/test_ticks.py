from math import nan

from tests.kernels.arrays import floats, rows


def test_a_row_goes_the_way_of_its_group_s_last_change(kernel):
    groups, values, signs = rows([0, 1, 0, 0, 0, 1]), floats([5, 3, 6, nan, 6, 2]), rows([0] * 6)
    kernel.follow_changes(groups, values, floats([nan, 3]), rows([0, 1]), signs)
    assert signs.tolist() == [0, 1, 1, 0, 1, -1]
