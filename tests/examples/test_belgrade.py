import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from prudens.errors import PrudensError
from prudens.examples import write_example
from prudens.examples.book import draw_book
from prudens.examples.mortality import death_rates, mortality_table
from prudens.examples.pricing import Contracts, premium, reserve
from prudens.policies.book import Book
from prudens.policies.checks import policy_checks
from prudens.products.settings import ProductSettings, presets
from prudens.tables.mortality import MORTALITY
from prudens.tables.policies import POLICIES
from tests.shared import shared


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example") / "new" / "workspace"
    assert write_example("belgrade", folder) == ("2018Q4",)
    return folder


def read(folder, name):
    return pd.read_csv(folder / "inputs" / "2018Q4" / f"{name}.csv")


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize("name", ["bonds", "trades", "rates", "lapse_history", "macro"])
def test_real_inputs_are_unchanged(folder, name):
    original = shared(f"workspaces/belgrade/inputs/{name}.csv")
    path = "rates/dollar" if name == "rates" else name
    assert (folder / "inputs" / f"{path}.csv").read_bytes() == original.read_bytes()


def test_the_insurer_is_labelled_as_made_up(folder):
    settings = tomllib.loads((folder / "prudens.toml").read_text(encoding="utf-8"))
    assert settings["undertaking"]["made_up"] is True
    assert "Made-up" in settings["undertaking"]["name"]
    assert "## Made up" in (folder / "README.md").read_text(encoding="utf-8")


def test_writing_again_gives_the_same_bytes(folder, tmp_path):
    write_example("belgrade", tmp_path)
    assert contents(tmp_path) == contents(folder)


def products(folder):
    settings = tomllib.loads((folder / "prudens.toml").read_text(encoding="utf-8"))
    return {name: ProductSettings(**keys) for name, keys in settings["products"].items()}


def test_policies_use_every_kind_and_feature(folder):
    policies, settings = read(folder, "policies"), products(folder)
    assert policies["policy_id"].nunique() == len(policies) == 10_000
    assert {settings[name].kind for name in policies["product"].unique()} == set(presets())
    assert 10 < (policies["issue_date"] > "2018-11-22").sum() < 100
    assert (policies["premium_term_years"] < policies["term_years"]).any()
    assert set(policies["premium_frequency"]) == {0, 1, 2, 4, 12}
    assert set(policies["indexed_to"].dropna()) == {"EUR"}
    assert (policies[["premium", "sum_assured"]] > 0).all(axis=None)


@pytest.mark.parametrize(("day", "euro"), [(date(2016, 3, 31), 4.3), (date(2027, 6, 30), 1.0)])
def test_a_book_has_no_flaw_on_any_date_or_in_any_currency(folder, day, euro):
    drawn = draw_book(3000, products(folder), day, euro).policies
    policies = POLICIES.conform(drawn.assign(count=1))
    book = Book(policies, MORTALITY.conform(mortality_table()), products(folder), day, "EUR")
    assert [check.requirement for check in policy_checks(book) if check.failing.any()] == []
    assert 10_000 < policies["sum_assured"].median() / euro < 20_000


def test_the_fund_holds_what_the_policies_own(folder):
    held = read(folder, "holdings").groupby("fund")["market_value"].sum()
    assert held["balanced"] == pytest.approx(read(folder, "policies")["fund_value"].sum(), abs=10)


@pytest.mark.parametrize("count", [1, 2, 3, 50])
def test_small_books_have_their_size_and_some_assets(tmp_path, count):
    write_example("belgrade", tmp_path, count)
    assert len(read(tmp_path, "policies")) == count
    assert (read(tmp_path, "holdings")["market_value"] > 0).all()


def test_bonds_are_held_at_their_traded_price(folder):
    held = read(folder, "holdings")
    bond = held[held["holding_id"].str.startswith("RSO18174")].iloc[0]
    assert bond["market_value"] / bond["nominal"] == pytest.approx(1.126236)


def test_death_rates_integrate_the_force_of_mortality():
    force, _ = quad(lambda age: 0.0007 + 0.00005 * 1.1**age, 60, 61)
    women, men = death_rates()
    assert men[60] == pytest.approx(1 - np.exp(-force), abs=5e-7)
    assert (women <= men).all()


@pytest.mark.parametrize("kind", ["term", "endowment", "pure_endowment", "deferred_annuity"])
def test_premium_and_reserve_agree_with_year_by_year_sums(kind):
    """From 40 to 60, with premiums until 50, when an annuity starts."""

    def values(start):
        alive, benefit, covered, paying = 1.0, 0.0, 0.0, 0.0
        for age, qx in enumerate(death_rates()[1, start:60], start):
            covered, paying = covered + alive, paying + alive * (age < 50)
            benefit += (kind in ("term", "endowment")) * alive * qx / 1.03
            later = alive * (1 - qx) / 1.03
            if kind == "deferred_annuity" and age >= 50:
                benefit += np.linspace(alive, later, 12, endpoint=False).mean()
            alive = later
        return benefit + kind.endswith("endowment") * alive, covered, paying

    product = ProductSettings(
        kind=kind, mortality="", technical_rate=0.03, commission=(0.4, 0.05), expense_per_policy=9
    )
    cover = Contracts(*(np.array([value]) for value in (1, 40, 60, 50, 50, 1000.0)))
    (benefit, covered, paying), (later_benefit, _, later_paying) = values(40), values(47)
    income = premium(product, cover)[0] * (0.95 * paying - 0.35)
    assert income == pytest.approx(1.01 * (1000 * benefit + 9 * covered))
    expected = 1000 * (later_benefit - benefit / paying * (later_paying - 1))
    assert reserve(product, cover, np.array([7.0]))[0] == pytest.approx(expected)


def test_nothing_is_overwritten(tmp_path):
    mine = tmp_path / "prudens.toml"
    mine.write_text("mine")
    for target in (tmp_path, mine):
        with pytest.raises(PrudensError, match="not an empty folder"):
            write_example("belgrade", target)
    with pytest.raises(PrudensError, match="Cannot write"):
        write_example("belgrade", mine / "below")
    assert list(contents(tmp_path).values()) == [b"mine"]


@pytest.mark.parametrize(
    ("name", "policies", "message"),
    [
        ("belgrad", 10, "Did you mean belgrade"),
        ("x", 10, "belgrade"),
        ("belgrade", 0, "one policy"),
    ],
)
def test_bad_arguments_write_nothing(tmp_path, name, policies, message):
    with pytest.raises(PrudensError, match=message):
        write_example(name, tmp_path / "new", policies)
    assert not (tmp_path / "new").exists()
