"""An error says where it lies, and the setting that it names cures it. All data are made up."""

import re

import pytest

from prudens.checks.expectations import plain_judge
from prudens.inputs.files import InputFile
from prudens.tables.catalogue import tables
from prudens.valuation import work
from tests.inputs.test_accounting import HEAD, settings_with

HOLDINGS = "holding_id,kind,issuer,market_value,currency\n"
POLICY = "P1,e,2011-01-01,20,12,1000,50"


def gated(table, toml="", known=(), **texts):
    files = [InputFile(f"{name}.csv", text.encode()) for name, text in texts.items()]
    settings, declared = settings_with(toml), tables()[table]
    reading = work.read(declared, files, settings)
    return work.gated(declared, reading, {"settings": settings, **dict(known)}, plain_judge)


def errors(done):
    return [problem for check in done.checks if check.blocks for problem in check.problems]


BALANCE = "item,amount\nearned_premium,9\nearned_premium_previous,9\n"


@pytest.mark.parametrize(
    ("table", "text", "setting", "value"),
    [
        ("policies", f"{HEAD},Rizik\n{POLICY},a\n{POLICY},b", "columns.cover", '"Rizik"'),
        ("policies", f"{HEAD},sex\n{POLICY},1x", "codes.sex", '{ 1x = "M" }'),
        ("policies", f"{HEAD},technical_rate\n{POLICY},2.75", "units.technical_rate", '"percent"'),
        (
            "policies",
            f"{HEAD.replace('product', 'Tarifa')}\n{POLICY}",
            "columns.product",
            '"Tarifa"',
        ),
        (
            "policies",
            f"{HEAD}\n{POLICY.replace(',12,', ',mjesecno,')}",
            "codes.premium_frequency",
            "{ mjesecno = 12 }",
        ),
        ("holdings", HOLDINGS + "H,property,A,5,HRK\n" * 2, "combine", '"sum"'),
        ("holdings", HOLDINGS + "H,zgrada,A,5,HRK", "codes.kind", '{ zgrada = "property" }'),
        ("balance", BALANCE + "other_liabilities,5\n" * 2, "combine", '"sum"'),
        (
            "balance",
            BALANCE + "other_liabilities,-5",
            "multiply_by.amount",
            "{ item = { other_liabilities = -1 } }",
        ),
    ],
)
def test_the_setting_that_a_remedy_names_cures_it_and_no_row_is_lost(table, text, setting, value):
    found = errors(gated(table, a=text))
    assert found
    for problem in found:
        assert f"inputs.{table}.{setting}" in problem.remedy
        assert not re.search("remove|delete", problem.remedy, re.IGNORECASE)
    assert errors(gated(table, f"[inputs.{table}]\n{setting} = {value}", a=text)) == []


def test_an_unknown_mortality_table_is_named_with_the_known_ones():
    mortality = gated("mortality", a="table,age,qx\nhr2012,40,0.01\nrs2011,40,0.01")
    known = {"mortality": mortality.frames[tables()["mortality"]]}
    known["exchange_rates"] = tables()["exchange_rates"].empty()
    product = '[products.e]\nkind = "term"\nmortality = "hr2021"'
    done = gated("policies", product, known, a=f"{HEAD},entry_age\n{POLICY},40")
    (message,) = (str(each) for each in errors(done) if each.column == "product")
    assert 'products.e.mortality = "hr2021"' in message
    assert message.endswith("hr2012, rs2011.")


def test_a_joined_series_is_named_by_its_own_file_and_row():
    history = "year,lapse_rate\n" + "".join(f"{year},0.1\n" for year in range(2010, 2020))
    known = {"lapse_history": gated("lapse_history", a=history).frames[tables()["lapse_history"]]}
    values = {year: 0.01 + (year - 2010) / 1000 for year in range(2010, 2020)}
    gdp = "".join(f"{year},{0.9 if year == 2012 else value}\n" for year, value in values.items())
    jobless = "".join(f"{year},{values[year]}\n" for year in reversed(values) if year != 2015)
    done = gated("macro", "", known, gdp=f"year,gdp\n{gdp}", jobless=f"year,jobless\n{jobless}")
    places = {(p.file, p.row, p.column) for check in done.checks for p in check.problems}
    assert places == {("gdp.csv", 4, "gdp"), ("jobless.csv (no row for 2015)", None, "jobless")}
