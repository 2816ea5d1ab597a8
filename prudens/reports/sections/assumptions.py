"""Reports every assumption that the valuation used, and every setting beside its default."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

from prudens.products.cover import CLAIM_TERMS
from prudens.products.from_table import FromTable
from prudens.products.settings import presets
from prudens.reports.assumption_tables import assumption_tables
from prudens.reports.blocks import (
    Block,
    Cell,
    Heading,
    ReportSection,
    ReportTable,
    TableRow,
    Text,
    section,
)
from prudens.reports.headlines import quarter_before
from prudens.reports.numbers import RATE, YEAR, Format
from prudens.reports.results import QuarterResults, ResultRow
from prudens.reports.settings import SettingsGroup, grouped, setting_text

Products = Mapping[str, Mapping[str, Any]]
"""Each product's settings by key, under its name."""

_PER_MILLE = Format(3, power=3, suffix="‰")
_EXCHANGE_RATE = Format(6)
_AGES_SHOWN = range(20, 100, 10)
_COLUMNS_ABREAST = 4
_BY_POLICY_YEAR = {
    "lapse": "Lapses",
    "surrender_factor": "Surrender pays",
    "paid_up_factor": "Kept if paid up",
    "paid_up_rate": "Become paid up",
    "commission": "Commission",
    "commission_per_sum_assured": "Commission, of the sum",
    "clawback": "Clawed back",
    "allocation": "Allocated to units",
}
_EXPENSES = {
    "expense_per_policy": "A year, per policy",
    "expense_per_paid_up_policy": "A year, if paid up",
    "expense_per_premium": "Of the premium",
    "expense_per_sum_assured": "A year, of the sum",
    "investment_expense": "A year, of the reserve",
    "expense_per_claim": "Per claim",
    "acquisition_per_policy": "At issue, per policy",
    "acquisition_per_sum_assured": "At issue, of the sum",
}
_EVENTS = {"in_force": "as an annuity", "maturity": "at maturity", "in_claim": "while disabled"}
_SEXES = {"M": "men", "F": "women", None: "all"}


@section(order=850)
def assumptions(results: QuarterResults) -> ReportSection:
    """Return the section that prints the products, their rates and expenses, and all settings."""
    groups = grouped(results.settings)
    blocks = list(_changes(results))
    if results.sums("product_results", ["*"]):
        products = {name: _with_tables(own) for name, own in groups["products"].values.items()}
        blocks += [
            _products(products),
            _by_policy_year(results, products),
            *_expenses(results, products),
            *_schedules(results),
            *assumption_tables(results),
            *_exchange_rates(results),
            *_rates(results, "death", "Mortality"),
            *_rates(results, "disability", "Disability"),
        ]
    blocks += [
        Heading("Every setting"),
        Text(
            "A setting that has its default is in grey, and a dash is one that is not given. Rates "
            "are decimals, as in prudens.toml. The curves, and whatever else is derived or "
            "estimated, are in their own sections."
        ),
        *(table for group in groups.values() for table in _settings(group)),
    ]
    return ReportSection("Assumptions", blocks)


def _with_tables(product: Mapping[str, Any]) -> dict[str, Any]:
    """Return a product's settings with `lapse.table` and its like as a FromTable under `lapse`."""
    keys = (key.removesuffix(".table") for key in product if key.endswith(".table"))
    tables = {k: FromTable(table=product[f"{k}.table"], times=product[f"{k}.times"]) for k in keys}
    return {**product, **tables}


def _percent(share: float | FromTable | None) -> str:
    if isinstance(share, FromTable):
        return f"From {share}"
    return "–" if share is None else f"{100 * share:.10g}%"


def _changes(results: QuarterResults) -> Iterator[Block]:
    """Yield the settings that differ from those of the quarter before, if there is one."""
    if (before := quarter_before(results)) is None:
        return
    now, then = results.settings, before.settings
    defaults = {
        ".".join(filter(None, (group.section, name, key))): default
        for group in grouped(now).values()
        for name in group.values
        for key, default in group.defaults.items()
    }
    rows = [
        [key, setting_text(then.get(key)), setting_text(now.get(key))]
        for key in sorted((now.keys() | then.keys()) - {"valuation.date"})
        if now.get(key) != then.get(key)
        # A key that came with a later release, or with a new product, is no change at its default.
        and (key in then or setting_text(now[key]) != defaults.get(key))
    ]
    if rows:
        header = ["Setting", before.quarter, results.quarter]
        yield ReportTable(f"Settings changed since {before.quarter}", header, rows)
    else:
        yield Text(f"No setting has changed since {before.quarter}, other than the valuation date.")


def _products(products: Products) -> ReportTable:
    rows = [
        [
            name,
            "; ".join(_covers(own)),
            _mortality(own),
            _percent(own.get("technical_rate")),
            _percent(own["profit_share"] or None),
        ]
        for name, own in products.items()
    ]
    header = ["Product", "Pays", "Mortality", "Technical rate", "Profit share"]
    return ReportTable("Products", header, rows, "A policy may have its own technical rate.")


def _covers(product: Mapping[str, Any]) -> Iterator[str]:
    """Yield a phrase for each of a product's covers, such as "sum_assured on death (linear)"."""
    preset = presets().get(product.get("kind", ""))
    of_kind = [cover.model_dump() for cover in preset.covers] if preset else []
    for cover in [*of_kind, *product.get("covers", [])]:
        event, schedule = cover["on"], cover["schedule"]
        if event == "death" and schedule == "level":
            schedule = product.get("schedule", schedule)
        terms = [] if schedule == "level" or not cover.get("amount") else [schedule]
        if isinstance(factor := cover["factor"], dict):
            terms.append(f"times {FromTable(**factor)}")
        elif set(factor) != {1}:
            terms.append(f"times {setting_text(list(factor))}")
        if isinstance(rates := cover.get("rates"), dict):
            terms.append(f"at the rates of {FromTable(**rates)}")
        terms += [f"at least {cover.get('minimum')}"] * bool(cover.get("minimum"))
        terms += ["deferred"] * cover["deferred"]
        terms += [f"{key} {setting_text(cover[key])}" for key in CLAIM_TERMS if cover.get(key)]
        paid = f"{cover.get('amount') or 'the ' + schedule} {_EVENTS.get(event, f'on {event}')}"
        yield f"{paid} ({', '.join(terms)})" if terms else paid
    if product.get("return_of_premiums"):
        yield "the premiums on death"
    if product.get("disability"):
        yield "the same on disability"


def _mortality(product: Mapping[str, Any]) -> str:
    factor, table = product["mortality_factor"], f"the table {product['mortality']}"
    is_tabled = isinstance(factor, FromTable)
    words = f"{table}, times {factor}" if is_tabled else f"{_percent(factor)} of {table}"
    if (men := product.get("unisex_male_share")) is not None:
        words += f", blended for {_percent(men)} men"
    if rate := product["mortality_improvement"]:
        fall = rate if isinstance(rate, FromTable) else _percent(rate)
        words += f", less {fall} a year from {product['mortality_base_year']}"
    return words


def _by_policy_year(results: QuarterResults, products: Products) -> ReportTable:
    def cell(key: str, own: Mapping[str, Any]) -> Cell | Text:
        if key not in own:  # as in a version that an earlier release stored
            return "–"
        if own[key] == "model" and (forecast := results.row("lapse_forecast")):
            return Text(forecast.figure("expected", RATE), ", the model's forecast")
        if isinstance(own[key], str):
            return f"From the {own[key].replace('_', ' ')}"
        if isinstance(own[key], FromTable):
            return f"From {own[key]}"
        is_idle = own[key] == [1 if key == "allocation" else 0]
        return "–" if is_idle else ", ".join(map(_percent, own[key]))

    shown = [
        k
        for k in _BY_POLICY_YEAR
        if k == "lapse" or {cell(k, p) for p in products.values()} != {"–"}
    ]
    return ReportTable(
        "By policy year",
        ["Product", *map(_BY_POLICY_YEAR.__getitem__, shown)],
        [[name, *(cell(key, own) for key in shown)] for name, own in products.items()],
        "Each list starts with the first policy year, and its last value repeats. What surrender "
        "pays, and what a paid-up policy keeps, is a share of the reserve or the fund.",
    )


def _expenses(results: QuarterResults, products: Products) -> Iterator[Block]:
    if not (keys := [key for key in _EXPENSES if any(own.get(key) for own in products.values())]):
        yield Text("No product has any expense.")
        return

    def cell(key: str, value: float | FromTable) -> str:
        is_amount = key.endswith(("_policy", "per_claim")) and not isinstance(value, FromTable)
        return setting_text(value) if value and is_amount else _percent(value or None)

    elsewhere = [
        f", and those of {name} in {own['expense_currency']}"
        for name, own in products.items()
        if own.get("expense_currency") not in (None, results.currency)
    ]
    inflation = _percent(results.settings.get("valuation.expense_inflation", 0))
    yield ReportTable(
        "Expenses",
        ["Product", *map(_EXPENSES.__getitem__, keys)],
        [[name, *(cell(key, own.get(key, 0)) for key in keys)] for name, own in products.items()],
        f"Amounts are in {results.currency}{''.join(elsewhere)}. "
        f"Expense inflation is {inflation} a year.",
    )


def _schedules(results: QuarterResults) -> Iterator[ReportTable]:
    rows = [
        [
            row["schedule"],
            "Any" if row["term_years"] is None else row.figure("term_years", YEAR),
            row.figure("policy_year", YEAR),
            row.figure("share", RATE),
        ]
        for row in results.rows("assumed_schedules", by=["schedule", "term_years", "policy_year"])
    ]
    if rows:
        header = ["Schedule", "Term", "Policy year", "Share"]
        yield ReportTable("Schedules of benefits", header, rows, folded=True)


def _exchange_rates(results: QuarterResults) -> Iterator[Text]:
    flows = results.rows("cash_flows_in_currency", by=["currency", "product", "year"])
    for code, row in {row["currency"]: row for row in flows}.items():
        if code != results.currency:
            rate = row.figure("exchange_rate", _EXCHANGE_RATE)
            yield Text(f"Policies are valued at 1 {code} = ", rate, f" {results.currency}.")


def _rates(results: QuarterResults, event: str, title: str) -> Iterator[Block]:
    """Yield the rates of death or disability: at some ages, and folded away at every age."""
    if not (lives := _distinct_rates(results, event)):
        return
    yield Heading(title)
    yield ReportTable(
        f"Yearly rates of {event}, by age",
        ["Products", "Sex", *map(str, _AGES_SHOWN)],
        [
            [products, _SEXES[sex].capitalize(), *(_rate_at(age, rows) for age in _AGES_SHOWN)]
            for (products, sex), rows in lives.items()
        ],
        "These are the best estimates for the valuation's year. Of a select table they are the "
        "ultimate rates. Rates that go by more than product, sex, age and year are left out here, "
        "and so are inception rates from an assumption table.",
    )
    names, abreast = list(lives), 2 * _COLUMNS_ABREAST
    for part in (names[start : start + abreast] for start in range(0, len(names), abreast)):
        ages = sorted({age for name in part for age in lives[name]})
        yield ReportTable(
            f"At every age: {'; '.join(dict.fromkeys(products for products, _ in part))}",
            ["Age", *(f"{products}: {_SEXES[sex]}" for products, sex in part)],
            [[str(age), *(_rate_at(age, lives[name]) for name in part)] for age in ages],
            folded=True,
        )


def _distinct_rates(
    results: QuarterResults, event: str
) -> dict[tuple[str, str | None], dict[int, ResultRow]]:
    """Return the rows of `assumed_rates` by age, under the products that share them and the sex."""
    rows = results.rows("assumed_rates", by=["product", "sex", "age"], event=event)
    alike: dict[object, list[dict[int, ResultRow]]] = {}
    for (_, sex), own in groupby(rows, lambda row: (row["product"], row["sex"])):
        by_age = {row["age"]: row for row in own}
        alike.setdefault((sex, *((a, row["rate"]) for a, row in by_age.items())), []).append(by_age)
    distinct = {}
    for same in alike.values():
        firsts = [next(iter(by_age.values())) for by_age in same]
        distinct[", ".join(row["product"] for row in firsts), firsts[0]["sex"]] = same[0]
    return distinct


def _rate_at(age: int, by_age: Mapping[int, ResultRow]) -> Cell:
    return by_age[age].figure("rate", _PER_MILLE) if age in by_age else None


def _settings(group: SettingsGroup) -> Iterator[ReportTable]:
    """Yield a section's settings, with a column for each of its names, a few to a table."""
    names = list(group.values)
    for start in range(0, len(names), _COLUMNS_ABREAST):
        part, rows = names[start : start + _COLUMNS_ABREAST], []
        for key, default in group.defaults.items():
            values = [setting_text(group.values[name].get(key)) for name in part]
            rows.append(TableRow([key, *values, default], "muted" * (set(values) == {default})))
        header = ["Setting", *(name or "Value" for name in part), "Default"]
        title = f"[{group.section}] {', '.join(part)}" if group.section else "Before any section"
        yield ReportTable(title.strip(), header, rows, folded=True)
