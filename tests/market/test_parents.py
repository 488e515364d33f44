"""Parent orders and their children: a fill counts once."""

import pytest

QUOTES = "time,bid,ask\n09:59,9,11\n10:02,11,13\n"
HEAD = "time,order_id,parent_id,side,state,quantity,fill_size,fill_price\n"
CHILDREN = (
    "10:01,C1,P,buy,new,1,,\n10:01,C1,P,buy,filled,1,1,11\n"
    "10:03,C2,P,buy,new,3,,\n10:03,C2,P,buy,filled,3,3,13\n"
)
PARENT = "10:00,P,,buy,new,4,,\n"
ECHOES = {
    "each": "10:01,P,,buy,partial,4,1,11\n10:03,P,,buy,filled,4,3,13\n",
    "in sum": "10:04,P,,buy,filled,4,4,12.5\n",
    "none": "",
}
TCA = "tca o.csv --quotes q.csv"


@pytest.mark.parametrize("echoes", ECHOES.values(), ids=ECHOES)
def test_either_kind_is_judged_from_its_own_arrival(cli, echoes):
    assert cli(TCA, o=HEAD + PARENT + CHILDREN + echoes, q=QUOTES).fails(1, "--orders parent")
    parents, children = cli(f"{TCA} --orders parent"), cli(f"{TCA} --orders child")
    assert (parents.texts("order_id"), parents.numbers("shortfall")) == (["P"], [10])
    assert (children.texts("order_id"), children.numbers("shortfall")) == (["C1", "C2"], [1, 3])
    assert cli("vwap o.csv").numbers("volume") == [4]


def test_a_parent_with_no_rows_arrives_with_its_first_child(cli):
    assert cli(TCA, o=HEAD + CHILDREN, q=QUOTES).texts("order_id") == ["C1", "C2"]
    ran = cli(f"{TCA} --orders parent")
    assert (ran.texts("time"), ran.numbers("shortfall")) == (["10:01:00"], [10])


def test_an_order_that_closes_its_parents_position_is_no_child(cli):
    rows = "10:00,P,,buy,new,1,,\n10:00,P,,buy,filled,1,1,11\n"
    rows += "10:03,T,P,sell,new,1,,\n10:03,T,P,sell,filled,1,1,11\n"
    assert cli(TCA, o=HEAD + rows, q=QUOTES).numbers("filled") == [1, 1]


def test_parents_under_an_unknown_heading_show_by_their_fills(cli):
    log = "time,order_id,parent_ref,side,fill_size,fill_price\n"
    log += "10:01,C1,P,buy,1,11\n10:03,C2,P,buy,3,13\n10:04,P,,buy,4,12.5\n"
    assert cli(TCA, o=log, q=QUOTES).fails(1, "have the fills of their children too")
    assert cli(f"{TCA} --where \"parent_ref = ''\"").numbers("filled") == [4]
