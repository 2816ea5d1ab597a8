"""Unrated banks and insurers, regions and governments, against the Regulation's tables by hand."""

import pytest

from prudens.tables.holdings import HOLDINGS
from tests.capital.portfolios import bond, charges, frame, government, holding, settings, shocked
from tests.gates import failures

AT_100 = 5 / 27 * 2.5 + 22 / 27 * 4.5  # 100% lies between step 3 at 122% and step 4 at 95%


def bank(years=4, **cells):
    return bond(years, issuer_type="bank", **cells)


def insurer(ratio=None, **cells):
    return bond(issuer_type="insurer", issuer_solvency_ratio=ratio, **cells)


def region(country, **cells):
    return government(country, issuer_type="regional_government", **cells)


def assert_spread_losses(cases, **options):
    rows, expected = zip(*cases, strict=True)
    assert shocked(rows, **options)["loss_spread"].tolist() == pytest.approx(expected)


def concentration(*rows, **options):
    """The charge on one name that is worth 100 among assets of 1,000."""
    named = [row | {"issuer": "One name"} for row in rows]
    return charges([*named, government("AT", value=900)], **options)["market.concentration"]


def warnings(*rows, **options):
    return failures(HOLDINGS, "warning", settings=settings(**options), holdings=frame(rows))


def test_spread_risk_of_banks_and_insurers():
    assert_spread_losses(
        [
            (bank(0.5), AT_100),
            (bank(), 4 * AT_100),
            (bank(8), 5 / 27 * 17 + 22 / 27 * 30),
            (bank(kind="covered_bond"), 4 * AT_100),
            (bank(step=2), 5.6),
            (bank(country="RS"), 12),  # not under the EU's capital rules
            (bond(issuer_type="other"), 12),
            (insurer(), 4 * AT_100),
            (insurer(3.0), 4.4),
            (insurer(1.75), 5.6),
            (insurer(1.485), (5.6 + 10) / 2),
            (insurer(0.85), (18 + 30) / 2),
            (insurer(0.0), 30),
            (insurer(3.0, step=3), 10),
            (insurer(3.0, country="CH"), 4 * AT_100),
            (insurer(0.8, country="CH"), 12),
            (insurer(3.0, country="RS"), 12),
        ]
    )


def test_spread_risk_of_regions():
    assert_spread_losses(
        [
            (region("DE", step=3), 0),
            (region("DE", currency="USD", step=1), 4.4),
            (region("HR"), 4.4),
            (region("IT", step=4, years=12), 8.4 + 2 * 0.5),
            (bond(country="HR", issuer_type="regional_government"), 4.4),
            (region("US", currency="USD", step=1), 4.4),
        ]
    )


@pytest.mark.parametrize(("regime", "loss"), [("2016", 10), ("2027", 0)])
def test_from_2027_old_bonds_in_another_members_currency_are_exempt(regime, loss):
    old = {"step": 3, "acquisition_date": "2022-12-31"}
    cases = [(government("RO", **old), loss), (government("AT", "DKK", **old), loss)]
    cases += [(government("RO", "USD", **old), 10), (government("RS", **old), 10)]
    cases += [(government("RO", step=3, acquisition_date=day), 10) for day in ("2023-01-01", None)]
    assert_spread_losses([*cases, (bond(country="RO", **old), 10)], regime=regime)
    charge = concentration(government("RO", **old), regime=regime)
    assert charge == pytest.approx(0.27 * 85 if loss else 0)


@pytest.mark.parametrize(
    ("rows", "before_2027", "from_2027"),
    [
        ([bank()], 0.73 * 85, None),  # 3.82 is rounded up (EIOPA's Q&A 2135)
        ([bank(value=60), bond(step=1, value=40)], 0.27 * 85, None),  # 2.69; at step 5, 3.4
        ([insurer(1.96)], 0.12 * 70, None),
        ([insurer(1.8)], 0.21 * 70, None),
        ([insurer(1.22)], 0.27 * 85, None),
        ([insurer(0.9, value=40), bond(step=0, value=60)], 0.21 * 70, None),
        ([insurer(0.0, value=40), bond(step=0, value=60)], 0.27 * 85, None),
        ([holding("equity_type1", issuer_type="insurer", issuer_solvency_ratio=2)], 62.05, None),
        ([region("DE")], 0, None),
        ([region("HR")], 0.12 * 85, 0.12 * 70),
        ([government("US", "USD", step=1)], 0, None),
        ([government("RS", "RSD", step=3)], 0.21 * 85, 0.21 * 70),
        ([government("RS", "RSD", step=4)], 0.27 * 85, None),
        (
            [government("RS", currency, step=4, value=50) for currency in ("RSD", "EUR")],
            (0.27 + 0.73) / 2 * 85,
            0.73 * 85,  # the mean of steps 3 and 4, rounded up
        ),
    ],
)
def test_concentration(rows, before_2027, from_2027):
    assert concentration(*rows) == pytest.approx(before_2027)
    assert concentration(*rows, regime="2027") == pytest.approx(from_2027 or before_2027)


def test_probabilities_of_default():
    ratios = {2.5: 0.0001, 1.5: 0.001, 1.11: 0.0037, None: 0.005, 0.85: 0.027, 0.0: 0.042}
    rows = [holding("cash", issuer_type="insurer", issuer_solvency_ratio=r) for r in ratios]
    rows += [holding("cash", issuer_type=each) for each in ("bank", "other")]
    rows += [holding("cash", issuer_type="insurer", country=each) for each in ("CH", "RS")]
    expected = [*ratios.values(), 0.005, 0.042, 0.005, 0.042]
    assert shocked(rows)["default_probability"].tolist() == pytest.approx(expected)


def test_a_book_that_says_enough_draws_no_warning():
    rows = [bank(issuer="Local Bank"), insurer(1.5), region("HR"), bond(issuer="Made-up Power")]
    rows += [bond(issuer="Bankside Homes", issuer_type="other"), bond(issuer="A Bank", step=2)]
    rows += [bond(issuer="A Bank", country="RS"), holding("cash", issuer_type="bank")]
    assert warnings(*rows, government("RO", step=3)) == []


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ([bond(issuer="Local Bank")], "Write bank, insurer or other"),
        ([bond(issuer="Primjer OSIGURANJE")], "Write bank, insurer or other"),
        ([bond(issuer="XY"), holding("cash", issuer="xy", rating="A")], "Write bank, insurer"),
        ([bond(issuer="XY"), bank(issuer="XY")], "Write bank, insurer or other"),
        ([insurer()], "charged at 100%"),
        ([insurer(country="CH")], "Art. 227"),
        ([bank(currency="USD")], "Give its country"),
        ([government("RO", step=3)], "Art. 308b(12)"),
    ],
)
def test_what_would_change_a_charge_is_asked_for(rows, told):
    (warning,) = warnings(*rows, regime="2027")
    assert warning.startswith("holdings.csv, row 2")
    assert told in warning
