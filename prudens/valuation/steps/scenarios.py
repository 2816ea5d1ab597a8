"""This step sets the scenarios' parameters, and tests that the paths are risk-neutral."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

from prudens.batches import Batches
from prudens.curves.tabulated import curve_from
from prudens.errors import PrudensError
from prudens.guarantees.scenarios.estimation import Estimate, estimate
from prudens.guarantees.scenarios.hull_white import HullWhite, Simulated
from prudens.guarantees.scenarios.paths import Discount, Generator, Noise
from prudens.guarantees.scenarios.supplied import Supplied, supplied
from prudens.guarantees.scenarios.validation import asset_tests, price_tests
from prudens.policies.currencies import curve_currencies
from prudens.settings import Settings
from prudens.settings.visible import BASICS
from prudens.stage import Stage
from prudens.tables.guarantees import SCENARIO_PARAMETERS, SCENARIO_TESTS, SWAPTION_FIT
from prudens.valuation.step import NotApplicable, Outputs, step

if TYPE_CHECKING:
    from prudens.guarantees.scenarios.swaptions import Swaptions

TESTED_YEARS = 60
"""Of simulated paths. A file is tested to its end."""
TESTED_TERMS = (5, 10, 30)
"""Of simulated bonds, where assets are projected. A file is tested at all its terms."""


@step(
    Stage.PROVISIONS,
    SCENARIO_PARAMETERS,
    SCENARIO_TESTS,
    SWAPTION_FIT,
    settings=(*BASICS, "scenarios", "products", "profit_sharing"),
)
def prepare_scenarios(
    settings: Settings,
    policies: Batches,
    curves: pd.DataFrame,
    curve_parameters: pd.DataFrame,
    curve_history: pd.DataFrame,
    scenarios: pd.DataFrame,
    swaptions: pd.DataFrame,
) -> Outputs:
    """Return each currency's scenario parameters, and tests of the paths against known prices."""
    currencies = currencies_with_guarantees(settings, policies)
    if not currencies:
        raise NotApplicable("No policy is valued on scenarios.")
    rows, tests, fits, figures = [], [], [SWAPTION_FIT.empty()], {}
    for currency in currencies:
        curve_from(curves, currency, "basic")  # its absence is the first thing to say
        own, quotes = _of(scenarios, currency), _of(swaptions, currency)
        file = None if own.empty else supplied(own, currency, settings.scenarios.seed)
        row = _file_columns(file, curves, currency) if file else _simulation_columns(settings)
        discount = curve_from(curves, currency, row["curve"]).discount
        market = None if quotes.empty else _swaptions(quotes, discount, currency)
        if market and not file:
            row |= _calibrated(settings, market, currency)
        elif not file or None not in _chosen(settings).values():
            row |= _given_or_estimated(settings, curve_parameters, curve_history, currency)
        # Beside a file, the model only prices the test options.
        model = _model_in(row) if "volatility" in row else None
        generator = file or _simulated(settings, row, currency)
        tests += [t.assign(currency=currency) for t in _tests(settings, generator, discount, model)]
        if market:
            fits.append(_fit(market, generator, discount).assign(currency=currency))
        rows.append(row | {"currency": currency, "seed": settings.scenarios.seed})
        figures[f"{currency} scenarios"] = f"{generator.count:,}"
        if model:
            figures[f"{currency} volatility"] = f"{model.volatility:.2%}"
            figures[f"{currency} mean reversion"] = f"{model.mean_reversion:g}"
    tables = {SCENARIO_TESTS: pd.concat(tests), SWAPTION_FIT: pd.concat(fits)}
    return Outputs({SCENARIO_PARAMETERS: pd.DataFrame(rows), **tables}, figures)


def _tests(
    settings: Settings, generator: Simulated | Supplied, discount: Discount, model: HullWhite | None
) -> Iterator[pd.DataFrame]:
    """Yield rows of scenario_tests: those of rates, and those of assets if bonuses follow them."""
    if isinstance(generator, Supplied):
        months, terms = generator.months, list(generator.bonds.prices_today)[1:]
    else:
        months, terms = 12 * TESTED_YEARS, list(TESTED_TERMS)
    yield price_tests(generator.paths(discount, months), discount, model)
    if settings.bonuses_follow_assets:
        yield asset_tests(generator.economy(discount, months // 12), terms)


def _fit(market: "Swaptions", generator: Simulated | Supplied, discount: Discount) -> pd.DataFrame:
    """Return rows of swaption_fit: by the model's formula, or on a file's paths."""
    if isinstance(generator, Supplied):
        economy = generator.economy(discount, generator.months // 12)
        found = market.volatilities_on(economy, generator.bonds.longest_term)
    else:
        found = market.volatilities_in(generator.model)
    columns = {
        "expiry": market.expiries,
        "tenor": market.tenors,
        "forward_rate": market.forward_rates,
        "market_volatility": market.volatilities,
        "model_volatility": found,
        "gap": found / market.volatilities - 1,
    }
    return pd.DataFrame(columns)


def generator_of(
    settings: Settings, scenario_parameters: pd.DataFrame, scenarios: pd.DataFrame, currency: str
) -> Generator:
    """Return the generator of a currency's paths. `scenarios` is the input, and may be empty."""
    rows = _of(scenario_parameters, currency)
    if rows.empty:
        raise PrudensError(f"There are no scenarios for {currency}.")
    if rows["source"].item() == "file":
        return supplied(_of(scenarios, currency), currency, settings.scenarios.seed)
    return _simulated(settings, rows.iloc[0], currency)


def _of(table: pd.DataFrame, currency: str) -> pd.DataFrame:
    return table[table["currency"] == currency]


def _simulated(settings: Settings, row: Any, currency: str) -> Simulated:
    noise = Noise(int(row["count"]), settings.scenarios.seed, currency)
    return Simulated(_model_in(row), noise, settings.scenarios.indices)


def _model_in(row: Any) -> HullWhite:
    return HullWhite(float(row["volatility"]), float(row["mean_reversion"]))


def currencies_with_guarantees(settings: Settings, policies: Batches) -> list[str]:
    """Return the currencies on whose curves some policy is valued with scenarios."""
    products = [name for name, product in settings.products.items() if product.is_stochastic]
    return currencies_of(products, settings, policies)


def currencies_of(products: list[str], settings: Settings, policies: Batches) -> list[str]:
    """Return the currencies on whose curves the policies of these products are valued."""
    found: set[str] = set()
    for batch in policies.only(["product", "currency", "indexed_to"]) if products else ():
        chosen = batch[batch["product"].isin(products)]
        found.update(curve_currencies(chosen, settings.undertaking.currency).unique())
    return sorted(found)


def _simulation_columns(settings: Settings) -> dict[str, Any]:
    indices = vars(settings.scenarios.indices) if settings.bonuses_follow_assets else {}
    return {"source": "hull_white", "count": settings.scenarios.count, "curve": "basic", **indices}


def _file_columns(file: Supplied, curves: pd.DataFrame, currency: str) -> dict[str, Any]:
    """Return a file's parameters. It may have been fitted to any of the unshocked curves."""
    gaps = {
        name: file.widest_gap_bp(curve_from(curves, currency, name).discount)
        for name in ("basic", "va", "ma")
        if (_of(curves, currency)["curve"] == name).any()
    }
    nearest = min(gaps, key=gaps.__getitem__)
    return {"source": "file", "count": file.count, "curve": nearest, "curve_gap_bp": gaps[nearest]}


def require_model(settings: Settings, currency: str) -> None:
    """Refuse settings that lack a parameter with which to simulate a currency's rates."""
    if missing := [key for key, value in _chosen(settings).items() if value is None]:
        raise PrudensError(
            f"Policies in {currency} have guarantees that are valued on scenarios, but [scenarios] "
            f'in prudens.toml has no {" and no ".join(missing)}. Give a number or "estimated", '
            "or supply the input `swaptions`, or your own paths as the input `scenarios`."
        )


def _chosen(settings: Settings) -> dict[str, Any]:
    return settings.scenarios.model_dump(include={"volatility", "mean_reversion"})


def _given(settings: Settings) -> dict[str, float]:
    """Return those of the model's parameters that the settings give as numbers."""
    return {k: value for k, value in _chosen(settings).items() if value not in (None, "estimated")}


def _model_columns(settings: Settings, found: Estimate | None, source: str) -> dict[str, Any]:
    """Return the model's columns of scenario_parameters. `source` says how `found` was found."""
    given = _given(settings)
    sources = {f"{key}_source": "given" if key in given else source for key in _chosen(settings)}
    return sources | ({**vars(found.model), "estimation": found.method} if found else {}) | given


def _given_or_estimated(
    settings: Settings, curve_parameters: pd.DataFrame, curve_history: pd.DataFrame, currency: str
) -> dict[str, Any]:
    """Return the model's columns, from the settings and from the history of the curve."""
    require_model(settings, currency)
    if not settings.scenarios.is_estimated:
        return _model_columns(settings, None, "given")
    liquid = int(_of(curve_parameters, currency)["last_liquid_point"].item())
    speed = _given(settings).get("mean_reversion")
    try:
        found = estimate(_of(curve_history, currency), liquid, speed)
    except PrudensError as error:
        raise PrudensError(
            f"[scenarios] cannot be estimated from the {currency} curve's history: {error} "
            "Give volatility and mean_reversion as numbers, close earlier quarters, or supply "
            "the input `curve_history`."
        ) from None
    return _model_columns(settings, found, "estimated")


def _swaptions(quotes: pd.DataFrame, discount: Discount, currency: str) -> "Swaptions":
    from prudens.guarantees.scenarios.swaptions import swaptions_from

    try:
        return swaptions_from(quotes.sort_values(["expiry", "tenor"]), discount)
    except PrudensError as error:
        raise PrudensError(f"In the {currency} rows of the input `swaptions`, {error}") from None


def _calibrated(settings: Settings, market: "Swaptions", currency: str) -> dict[str, Any]:
    """Return the model's columns. A parameter that is not given as a number fits the swaptions."""
    from prudens.guarantees.scenarios.swaptions import calibrate

    given = _given(settings)
    if given == _chosen(settings):
        return _model_columns(settings, None, "given")
    try:
        return _model_columns(settings, calibrate(market, given), "calibrated")
    except PrudensError as error:
        raise PrudensError(
            f"[scenarios] cannot be calibrated for {currency}: {error} Add rows to the input "
            "`swaptions`, or give mean_reversion as a number."
        ) from None
