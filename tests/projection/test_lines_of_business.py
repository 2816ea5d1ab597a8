import pytest
from pydantic import ValidationError

from prudens.products.settings import ProductSettings

ILLNESS = {"covers": [{"on": "disability", "amount": "sum_assured", "rates": "illness"}]}
LINKED = {"kind": "unit_linked", "surrender_factor": [1]}


@pytest.mark.parametrize(
    ("keys", "line"),
    [
        (ILLNESS, 32),
        (ILLNESS | {"line_of_business": 29}, 29),
        (ILLNESS | {"line_of_business": 2}, 2),
        ({"kind": "annuity", "line_of_business": 29}, 29),
        ({"kind": "endowment", "profit_share": 0.8, "line_of_business": 30}, 30),
        (LINKED | {"line_of_business": 31}, 31),
    ],
)
def test_a_product_has_its_stated_line_or_else_the_implied_one(keys, line):
    assert ProductSettings(mortality="table", **keys).line == line


@pytest.mark.parametrize(
    ("keys", "line", "remedy"),
    [
        ({"kind": "term"}, 30, "make it line 32 .other life.: remove line_of_business"),
        (LINKED, 32, "make it line 31"),
        (LINKED, 29, "has no fund"),
        ({"kind": "endowment"}, 2, "pays nothing on maturity"),
        ({"kind": "whole_life", "profit_share": 0.8}, 29, "remove profit_share"),
        (ILLNESS | {"group_pension_fund": True}, 29, "remove group_pension_fund"),
        ({"kind": "annuity"}, 2, "replace line_of_business = 2 with 29"),
        (ILLNESS, 3, "1, 2, 29, 30, 31 or 32"),
    ],
)
def test_a_line_that_contradicts_the_product_is_refused(keys, line, remedy):
    with pytest.raises(ValidationError, match=remedy):
        ProductSettings(mortality="table", line_of_business=line, **keys)
