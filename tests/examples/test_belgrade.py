import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from prudens.errors import PrudensError
from prudens.examples import write_example
from prudens.examples.mortality import death_rates
from prudens.examples.pricing import Cover, Tariff, premium, reserve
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
    assert (folder / "inputs" / f"{name}.csv").read_bytes() == original.read_bytes()


def test_the_insurer_is_labelled_as_made_up(folder):
    settings = tomllib.loads((folder / "prudens.toml").read_text(encoding="utf-8"))
    assert settings["undertaking"]["made_up"] is True
    assert "Made-up" in settings["undertaking"]["name"]
    assert "## Made up" in (folder / "README.md").read_text(encoding="utf-8")


def test_writing_again_gives_the_same_bytes(folder, tmp_path):
    write_example("belgrade", tmp_path)
    assert contents(tmp_path) == contents(folder)


def test_policies_are_unique_and_in_force(folder):
    policies = read(folder, "policies")
    years = (pd.Timestamp("2018-11-22") - pd.to_datetime(policies["issue_date"])).dt.days / 365
    assert policies["policy_id"].nunique() == len(policies) == 10_000
    assert set(policies["product"]) == {"term", "endowment", "annuity"}
    assert years.between(0, policies["term_years"].fillna(np.inf), inclusive="left").all()
    assert (policies["term_years"].isna() == (policies["product"] == "annuity")).all()
    assert (policies[["premium", "sum_assured"]] > 0).all(axis=None)


@pytest.mark.parametrize("count", [1, 2, 3, 50])
def test_small_books_have_their_size_and_some_assets(tmp_path, count):
    write_example("belgrade", tmp_path, count)
    assert len(read(tmp_path, "policies")) == count
    assert (read(tmp_path, "holdings")["market_value"] > 0).all()


def test_bonds_are_held_at_their_traded_price(folder):
    bond = read(folder, "holdings").set_index("holding_id").loc["RSO18174"]
    assert bond["market_value"] / bond["nominal"] == pytest.approx(1.126236)


def test_death_rates_integrate_the_force_of_mortality():
    force, _ = quad(lambda age: 0.0007 + 0.00005 * 1.1**age, 60, 61)
    women, men = death_rates()
    assert men[60] == pytest.approx(1 - np.exp(-force), abs=5e-7)
    assert (women <= men).all()


@pytest.mark.parametrize("kind", ["term", "endowment"])
def test_premium_and_reserve_agree_with_year_by_year_sums(kind):
    def values(age):
        alive, benefit, annuity = 1.0, 0.0, 0.0
        for year, qx in enumerate(death_rates()[1, age:60]):
            annuity += alive / 1.03**year
            benefit += alive * qx / 1.03 ** (year + 1)
            alive *= 1 - qx
        return benefit + (kind == "endowment") * alive / 1.03 ** (60 - age), annuity

    tariff = Tariff(kind=kind, technical_rate=0.03, commission=(0.4, 0.05), expense_per_policy=9)
    cover = Cover(np.array([1]), np.array([40]), np.array([60]), np.array([1000.0]))
    (benefit, annuity), (later_benefit, later_annuity) = values(40), values(47)
    income = premium(tariff, cover)[0] * (0.95 * annuity - 0.35)
    assert income == pytest.approx(1.01 * (1000 * benefit + 9 * annuity))
    expected = 1000 * (later_benefit - benefit / annuity * later_annuity)
    assert reserve(tariff, cover, np.array([7.0]))[0] == pytest.approx(expected)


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
