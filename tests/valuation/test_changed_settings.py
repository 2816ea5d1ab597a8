"""After a changed setting, only what can see it is done again, and nothing is stale."""

import shutil
from operator import attrgetter

import pytest

from pipeline.close import Close
from prudens.checks.catalogue import suite_of
from prudens.checks.expectations import plain_judge
from prudens.quarter import Quarter
from prudens.settings import Settings, visible
from prudens.tables.policies import POLICIES
from prudens.valuation.graph import SETTINGS_NODE, nodes, writer_of
from prudens.workspace import Workspace
from tests.conftest import edit, succeed
from tests.gates import make_settings

TREATY = """reinsurance.quota = { kind = "quota_share", products = ["term"], share = 0.5, \
premium = "original", reinsurer = "Made-up Re", credit_quality_step = 1 }"""
# Each is added to the quarter's own settings, after those before it.
CHANGES = [
    "valuation.expense_inflation = 0.05",
    "valuation.symmetric_adjustment = 0.02",
    "undertaking.tax_rate = 0.2",
    "curves.EUR.va_bp = 35",
    "lapse.fade_years = 5",
    "products.term.mortality_factor = 1.2",
    "statutory.earned_yield = 0.02",
    'risk_margin.method = "duration"',
    TREATY,
    "scenarios.seed = 2",
    "quality.strict = false",
    'inputs.holdings.constants.filing_custodian = "Made-up Bank"',
    'valuation.regime = "2027"',
]


def test_a_suite_sees_only_the_settings_that_it_declares():
    settings = make_settings()
    seen = suite_of(POLICIES).arguments({"settings": settings})["settings"]
    assert seen.valuation_date == settings.valuation_date
    with pytest.raises(AttributeError):
        seen.valuation.expense_inflation  # noqa: B018
    assert settings.valuation.expense_inflation is None


def test_every_declared_key_is_a_setting():
    settings = make_settings()
    for key in {key for node in nodes() for key in node.settings_seen(settings)}:
        assert key.partition(".")[0] in Settings.model_fields
        attrgetter(key)(settings)


@pytest.mark.parametrize("table", ["policies", "holdings", "curves", "lapse_forecast"])
def test_expense_inflation_bears_on_no_input_curve_or_lapse_model(table):
    settings, node = make_settings(), writer_of(table)
    assert not node.sees_change(settings, settings.with_values({"valuation.expense_inflation": 0}))
    other_day = settings.with_values({"valuation.date": settings.valuation_date.replace(day=1)})
    assert node.sees_change(settings, other_day)


def test_the_order_of_products_counts_and_so_does_a_default_that_is_given():
    term = {"kind": "term", "mortality": "made_up"}
    variants = [
        {"a": term, "b": term},
        {"b": term, "a": term},
        {"a": term | {"surrender_factor": [0.0]}, "b": term},
    ]
    found = [make_settings(products=products) for products in variants]
    assert len({visible.fingerprint(each, ["products"]) for each in found}) == len(variants)
    assert all(visible.differ(found[0], each, ["products"]) for each in found[1:])
    assert not visible.differ(found[0], make_settings(products=variants[0]), ["products"])


def resolved(folder):
    """Returns every node's record, and the names of those that the store did not hold."""
    done = set()
    close = Close(Workspace.at(folder), Quarter.parse("2018Q4"), judge=plain_judge)
    close.on_start = lambda node: done.add(node.name)
    records = {node.name: close.resolve(node) for node in nodes()}
    assert not close.has_failed
    return records, done


@pytest.mark.slow
def test_a_run_after_each_change_has_the_records_of_a_fresh_one(tmp_path):
    used, fresh = tmp_path / "used", tmp_path / "fresh"
    succeed("init", used, "--policies", 100)
    for case in ("curves", "risk_margin", "rules_2027"):
        edit(used / "prudens.toml", f"{case} = true", f"{case} = false")
    resolved(used)
    for count, change in enumerate(CHANGES, 1):
        lines = ["valuation.date = 2018-11-22", *CHANGES[:count]]
        (used / "inputs/2018Q4/prudens.toml").write_text("\n".join(lines), "utf-8")
        shutil.rmtree(fresh, ignore_errors=True)
        shutil.copytree(used, fresh, ignore=shutil.ignore_patterns("store"))
        records, done = resolved(used)
        assert records == resolved(fresh)[0], change
        settings = records.pop(SETTINGS_NODE.name).tables["settings"]
        assert all(record.parents["settings"] == settings for record in records.values())
        if count == 1:
            assert "project_policies" in done
            assert not done & {"policies", "holdings", "build_curves", "forecast_lapses"}
