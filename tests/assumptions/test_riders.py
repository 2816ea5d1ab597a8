"""Which row is a rider's main cover, and the rates that it takes from each kind of lapse."""

import numpy as np
import pandas as pd
import pytest

from prudens.assumptions.lapses import lapse_classes
from prudens.batches import Batches
from prudens.checks.suites.limits import riders_shocked_apart
from prudens.policies.book import Book
from prudens.policies.riders import main_rows
from prudens.valuation.portfolios import lapse_basis
from prudens.valuation.work import with_main_covers
from tests.gates import make_settings
from tests.lapse import test_experience_projection as experience
from tests.projection import books

FORECAST = {"expected": [0.1], "long_run_mean": [0.04], "fade_years": [3]}


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("A/CI/rider B//main A/GL/main", [2, -1, -1]),
        ("A/X/main A/CI/rider A//main", [-1, 2, -1]),
        ("A/X/main A/CI/rider A/Y/main", [-1, -1, -1]),
        ("A//rider A/CI/rider B//main", [-1, -1, -1]),
    ],
)
def test_the_main_cover_is_the_only_other_row_or_that_with_no_cover(rows, expected):
    cells = [[cell or None for cell in row.split("/")] for row in rows.split()]
    policies = pd.DataFrame(cells, columns=["policy_id", "cover", "product"])
    assert list(main_rows(policies, ["rider"])) == expected


def rates_of(product, main, rider):
    """The main cover's and the rider's lapse rates by policy year."""
    products = {"main": product, "rider": {"kind": "term", "lapse": "main_cover"}}
    products = {name: keys | {"mortality": "by_sex"} for name, keys in products.items()}
    settings = make_settings(books.TODAY, products=products)
    rows = {"product": "main"} | main, {"policy_id": "P0", "cover": "R", "product": "rider"} | rider
    policies = with_main_covers(Batches.of(books.policies(*rows)), settings, ()).whole()
    forecast = pd.DataFrame(FORECAST).assign(fade_start=pd.Timestamp(books.TODAY))
    book = Book(policies, books.mortality(), settings.products, books.TODAY, "EUR")
    classes, rates, of_class = lapse_classes(
        book, lapse_basis(settings, policies, forecast, pd.DataFrame())
    )
    assert list(of_class[classes]) == [0, 1]
    return rates[classes]


def test_a_rider_follows_its_main_covers_fading_forecast_from_the_same_day():
    issued = {"issue_date": "2021-01-01"}, {"issue_date": "2024-01-01"}
    main, rider = rates_of({"kind": "term", "lapse": "model"}, *issued)
    np.testing.assert_allclose(main[5:10], [0.1, 0.08, 0.06, 0.04, 0.04])
    np.testing.assert_allclose(rider[2:7], main[5:10])


def test_a_rider_stops_lapsing_when_its_annuity_is_paid():
    _, rider = rates_of({"kind": "deferred_annuity", "lapse": [0.05]}, {"deferral_years": 8}, {})
    assert list(rider[6:10]) == [0.05, 0.05, 0, 0]


def test_a_rider_has_the_experience_of_its_main_covers_levels_and_not_of_its_own():
    main = {"policy_id": "P", "product": "savings", "channel": "agent", "sex": "M"}
    rider = {"policy_id": "P", "cover": "R", "product": "listed", "channel": "unheard of"}
    known = experience.book([main, rider])
    products = dict(known["settings"].products)
    products["listed"] = products["listed"].model_copy(update={"lapse": "main_cover"})
    settings = known["settings"].with_values({"products": products})
    model = experience.with_study(known)["lapse_experience_model"]
    policies = with_main_covers(Batches.of(known["policies"]), settings, ()).whole()
    book = Book(policies, known["mortality"], products, books.TODAY, "EUR")
    classes, rates, _ = lapse_classes(book, lapse_basis(settings, policies, pd.DataFrame(), model))
    assert rates[classes[0]].all()
    np.testing.assert_array_equal(rates[classes[1]], rates[classes[0]])


def test_a_run_says_that_the_riders_which_it_values_are_shocked_apart():
    rider = {"kind": "term", "mortality": "by_sex", "lapse": "main_cover"}
    settings = make_settings(products={"sold": rider, "unsold": rider})
    [message] = riders_shocked_apart(pd.DataFrame({"product": ["sold"]}), settings)
    assert message.startswith("The riders of [products.sold] lapse")
    assert not list(riders_shocked_apart(pd.DataFrame({"product": ["other"]}), settings))
