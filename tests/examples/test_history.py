import tomllib
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from prudens.errors import PrudensError
from prudens.examples import holds_example, write_example
from prudens.examples.bond_market import STALE_FROM
from prudens.examples.history_insurer import QUARTERS, true_economy
from prudens.examples.mortality import death_rates
from prudens.quarter import Quarter
from tests.conftest import query

COUNT = 5000


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("history")
    quarters = write_example("history", folder, COUNT)
    assert (quarters[0], quarters[-1], len(quarters)) == ("2023Q4", "2026Q3", 12)
    return folder


def read(folder, name, **options):
    return pd.read_csv(folder / "inputs" / f"{name}.csv", **options)


def settings(folder):
    return tomllib.loads((folder / "prudens.toml").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def books(folder):
    return {q: read(folder, f"{q}/policies", index_col=0, parse_dates=[4]) for q in QUARTERS}


@pytest.fixture(scope="module")
def experience(folder):
    return read(folder, "lapse_experience", index_col=0, parse_dates=["issue_date", "exit_date"])


def end(quarter):
    return pd.Timestamp(quarter.last_day)


def test_it_is_labelled_as_made_up(folder):
    assert settings(folder)["undertaking"]["made_up"] is True
    assert read(folder, "bonds")["bond_id"].str.startswith("MADEUP").all()
    assert holds_example("history", folder)
    assert not holds_example("belgrade", folder)


def test_the_seed_fixes_every_byte_and_the_market_ignores_the_book(folder, tmp_path):
    def contents(name):
        write_example("history", place := tmp_path / name, 50)
        return {str(p.relative_to(place)): p.read_bytes() for p in place.rglob("*.*")}

    first = contents("first")
    assert first == contents("second")
    assert first["inputs/trades.csv"] == (folder / "inputs/trades.csv").read_bytes()


def test_a_book_that_might_die_out_is_refused(tmp_path):
    with pytest.raises(PrudensError, match="at least 50 policies, not 49"):
        write_example("history", tmp_path / "new", 49)
    assert not (tmp_path / "new").exists()


def test_policies_keep_their_terms_and_only_new_business_joins(books):
    assert len(books[QUARTERS[0]]) == COUNT
    for (before, old), (after, new) in pairwise(books.items()):
        stayed, joined = new.index.intersection(old.index), new.drop(old.index, errors="ignore")
        assert 0.95 < len(stayed) / len(old) < 0.99
        assert len(joined) > 0.02 * len(old)
        assert joined["issue_date"].between(end(before), end(after), inclusive="right").all()
        fixed = old.columns.drop(["fund_value", "sum_assured", "premium"])
        pd.testing.assert_frame_equal(old.loc[stayed, fixed], new.loc[stayed, fixed])


def test_only_indexed_amounts_follow_the_euro(folder, books):
    euro = read(folder, "exchange_rates", index_col="date")["rate"]
    old, new = books[Quarter(2024, 4)].align(books[Quarter(2025, 1)], join="inner")
    rise = np.where(old["indexed_to"].isna(), 1, euro["2025-03-31"] / euro["2024-12-31"])
    assert rise.max() > 1.02
    for column in ("sum_assured", "premium"):
        # The file's rate has two decimals, and amounts have none.
        np.testing.assert_allclose(new[column], old[column] * rise, rtol=2e-4)


def test_the_experience_is_the_book_with_its_exits(books, experience):
    for quarter, book in books.items():
        day = end(quarter)
        in_force = experience[(experience["issue_date"] <= day) & ~(experience["exit_date"] <= day)]
        years = (day - book["issue_date"]).dt.days / 365.25
        is_paying = (book["product"] == "annuity") | (years >= book["deferral_years"])
        assert list(in_force.index) == list(book.index[~is_paying])
    recent = experience[experience["exit_date"] > end(QUARTERS[0])]
    assert set(recent["cause"]) == {"lapse", "death", "maturity"}


def test_a_policy_matures_at_its_term(books, experience):
    first = books[QUARTERS[0]].dropna(subset="term_years")
    matured = experience[experience["cause"] == "maturity"].join(first["term_years"], how="inner")
    assert len(matured) > 20
    for row in matured.itertuples():
        assert row.exit_date == row.issue_date + pd.DateOffset(years=int(row.term_years))


def test_exits_come_at_the_rates_that_the_products_assume(folder, experience):
    """Within three standard deviations, by a count over each policy's years."""
    products, last = settings(folder)["products"], end(QUARTERS[-1])
    market = read(folder, "lapse_history", index_col="year")["lapse_rate"]
    for name in ("term", "endowment"):
        rows, product = experience[experience["product"] == name], products[name]
        years = (rows["exit_date"].fillna(last) - rows["issue_date"]).dt.days / 365.25
        lapses = deaths = 0
        for year in range(15):
            exposure = (years - year).clip(0, 1)
            if name == "term":
                rate = product["lapse"][min(year, 3)]
            else:
                rate = (rows["issue_date"].dt.year + year).clip(upper=2025).map(market)
            qx = death_rates()[(rows["sex"] == "M").astype(int), rows["entry_age"] + year]
            lapses -= (exposure * np.log1p(-rate)).sum()
            deaths -= (exposure * np.log1p(-product["mortality_factor"] * qx)).sum()
        for cause, expected in (("lapse", lapses), ("death", deaths)):
            assert abs((rows["cause"] == cause).sum() - expected) < 3 * expected**0.5


def test_a_fund_that_gets_no_premium_moves_with_the_index(folder, books):
    old, new = books[Quarter(2024, 4)].align(books[Quarter(2025, 1)], join="inner")
    idle = (old["premium_frequency"] == 1) & (old["issue_date"].dt.month > 3)
    idle &= old["fund_value"] > 200_000
    index = read(folder, "equity_index", index_col="date")["level"]
    fall = index["2025-03-31"] / index["2024-12-31"] - 1
    assert idle.sum() > 20
    assert fall < -0.1
    # Interest, charges and monthly rebalancing come to less than a point.
    np.testing.assert_allclose(
        (new["fund_value"] / old["fund_value"])[idle] - 1, 0.4 * fall, atol=0.01
    )


def test_holdings_and_balance_roll_with_the_book(folder, books):
    held = {q: read(folder, f"{q}/holdings", index_col=0) for q in QUARTERS}
    items = {q: read(folder, f"{q}/balance", index_col=0)["amount"] for q in QUARTERS}
    for quarter, book in books.items():
        in_fund = held[quarter].groupby("fund")["market_value"].sum()["balanced"]
        assert in_fund == pytest.approx(book["fund_value"].sum(), abs=10)
        assert items[quarter]["share_capital"] == items[QUARTERS[0]]["share_capital"]
    for earlier, later in zip(QUARTERS, QUARTERS[4:], strict=False):
        assert items[later]["earned_premium_previous"] == items[earlier]["earned_premium"]
    for old, new in pairwise(held.values()):
        before, after = old.align(new, join="inner")
        assert len(before) >= len(old) - 4
        terms = ["issuer", "coupon_rate", "maturity_date"]
        pd.testing.assert_frame_equal(before[terms], after[terms])


def test_the_fitted_curve_finds_the_true_one(closed_history):
    fitted = query(
        closed_history,
        """SELECT quarter, maturity, spot_rate + cra_bp / 1e4 AS rate
        FROM curves JOIN curve_parameters USING (quarter, currency)
        WHERE currency = 'ISK' AND curve = 'basic' AND maturity <= last_liquid_point""",
    )
    assert fitted["quarter"].nunique() == 2
    for quarter, rows in fitted.groupby("quarter"):
        true = true_economy().spot("ISK", Quarter.parse(quarter).last_day, rows["maturity"].values)
        # One OTC trade's noise.
        np.testing.assert_allclose(rows["rate"], true, atol=4e-4)


def test_screening_finds_the_planted_prices(closed_history):
    flagged = query(closed_history, "FROM prices WHERE quarter = '2025Q1' AND rejection NOTNULL")
    is_stale = flagged["rejection"].str.contains("stale", case=False)
    assert set(flagged.loc[is_stale, "bond_id"]) == set(STALE_FROM)
    off_market = flagged[~is_stale & (flagged["source_file"] == "inputs/trades.csv")]
    # A file's first trade is in its second row.
    assert set(read(closed_history, "trades").loc[off_market["source_row"] - 2, "venue"]) == {"otc"}


def test_the_lapse_model_finds_the_true_coefficients(closed_history):
    model = query(closed_history, "FROM lapse_model WHERE quarter = '2025Q1'").set_index("term")
    true = pd.Series({"intercept": 0.045, "unemployment": 0.8, "gdp_growth": -0.35})
    assert (((model["estimate"] - true) / model["std_error"]).abs() < 3).all()


def test_an_example_that_an_earlier_release_wrote_is_still_known(tmp_path):
    (tmp_path / "README.md").write_text("# The history example\n\nWith other figures.\n")
    assert holds_example("history", tmp_path)
