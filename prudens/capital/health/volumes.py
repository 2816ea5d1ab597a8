"""Premium, reserve and catastrophe risk are factors on volumes (Art. 146 to 148, 160 to 163)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from prudens.capital.own_funds.balance import Accounts
from prudens.products.settings import ProductSettings
from prudens.reinsurance.retained import retained_exposures
from prudens.rules import health
from prudens.rules.lines_of_business import HEALTH_LINES, NSLT_LINES
from prudens.tables.balance import NSLT_ITEMS
from prudens.tables.capital import HEALTH_VOLUMES
from prudens.tables.reinsurance import CEDED_EXPOSURES
from prudens.values import Floats


@dataclass(frozen=True, eq=False)
class HealthBook:
    """The volumes follow from these tables and facts. Amounts are in the reporting currency."""

    exposures: pd.DataFrame
    cash_flows: pd.DataFrame
    claims: pd.DataFrame
    accounts: Accounts
    products: Mapping[str, ProductSettings]
    country: str
    day: date
    discount: Callable[[Floats], Floats]
    ceded_exposures: pd.DataFrame = field(default_factory=CEDED_EXPOSURES.empty)

    @property
    def years(self) -> int:
        """Return the number of years, from year 0, in which anything is exposed."""
        return int(max(self.exposures["year"], default=0)) + 1

    def by_year(self, rows: pd.DataFrame, column: str) -> Floats:
        """Return a column of some rows of `exposures`, added up by year."""
        year = rows["year"].to_numpy(np.int64)
        return np.bincount(year, rows[column].to_numpy(float), self.years).astype(float)


def health_lines(exposures: pd.DataFrame, claims: pd.DataFrame, accounts: Accounts) -> list[int]:
    """Return the health lines that have policies, claims or premiums."""
    in_accounts = [line for line, items in NSLT_ITEMS.items() if any(map(accounts.get, items))]
    found = {*exposures["line_of_business"], *claims["line_of_business"], *in_accounts}
    return [line for line in HEALTH_LINES if line in found]


def health_volumes(book: HealthBook) -> pd.DataFrame:
    """Return the table `health_volumes`, with a row for each health line and year."""
    frames, columns = [], [column.name for column in HEALTH_VOLUMES.columns]
    for line in health_lines(book.exposures, book.claims, book.accounts):
        amounts = _catastrophe_losses(book, line)
        amounts |= _premium_and_reserve_risk(book, line) if line in NSLT_LINES else {}
        frames.append(pd.DataFrame(amounts).assign(line_of_business=line, year=range(book.years)))
    return pd.concat(frames, ignore_index=True).reindex(columns=columns).fillna(0.0)


def with_nslt_premiums(accounts: Accounts, volumes: pd.DataFrame) -> Accounts:
    """Return the accounts with the NSLT lines' earned premiums, also where they are estimates."""
    filled = dict(accounts)
    for row in volumes[volumes["year"] == 0].to_dict("records"):
        if items := NSLT_ITEMS.get(row["line_of_business"]):
            filled |= {items.earned: row["earned_premium"], items.previous: row["previous_premium"]}
    return filled


def retained_premiums(volumes: pd.DataFrame) -> dict[int, float]:
    """Return each health line's premiums of the last twelve months that count for the MCR."""
    today = volumes[volumes["year"] == 0]
    return dict(zip(today["line_of_business"], today["retained_premium"], strict=True))


def _catastrophe_losses(book: HealthBook, line: int) -> dict[str, Floats]:
    """Return a line's loss in each catastrophe, by year.

    With A = the sum over the events of their share of the victims × the benefits on them:

        mass accident = the country's share affected × A                        (Art. 161)
        concentration = persons in one building × A / persons insured            (Art. 162)
        pandemic      = 0.0075% × benefits on disability + 40% × cost of care    (Art. 163)

    The persons in one building are taken to have their product's average sums. All benefits are
    after reinsurance.
    """
    rows = retained_exposures(_of_line(book.exposures, line), book.ceded_exposures)
    events = health.ACCIDENT_EVENTS.at(book.day).value
    today = rows[rows["year"] == 0].set_index("product")["persons"]
    share_in_one_building = {
        name: (given.persons_in_one_building or 0) / persons
        for name, persons in today[today > 0].items()
        if (given := book.products[str(name)].catastrophe)
    }
    rows = rows.assign(accident=sum(share * rows[event] for event, share in events.items()))
    shares = [share_in_one_building.get(name, 0.0) for name in rows["product"]]
    rows["in_one_building"] = rows["accident"] * shares
    affected = health.MASS_ACCIDENT_SHARES.value.get(book.country, 0.0)
    return {
        "mass_accident": affected * book.by_year(rows, "accident"),
        "concentration": book.by_year(rows, "in_one_building"),
        "pandemic": health.PANDEMIC_DISABLED_SHARE.value * book.by_year(rows, "pandemic_disability")
        + health.PANDEMIC_ILL_SHARE.value * book.by_year(rows, "pandemic_treatment"),
    }


def _premium_and_reserve_risk(book: HealthBook, line: int) -> dict[str, Floats]:
    """Return an NSLT line's volumes and their standard deviations, by year (Art. 147, 148).

        premium volume = max(next year's premiums, last year's) + the value of later premiums

    Today, next year's are those planned, or else a full year's of the policies in force. In later
    years only today's contracts count, up to their boundary, and the claims have been paid. Each
    year's volume is less the share of the policies' premiums that is ceded then.
    """
    items, exposed = NSLT_ITEMS[line], _of_line(book.exposures, line)
    in_force = book.by_year(exposed, "yearly_premiums")[0]
    earned, previous = _earned_premiums(book, line)

    flows = _of_line(book.cash_flows, line)
    flows = flows[flows["year"] <= book.years].assign(year=lambda rows: rows["year"] - 1)
    # A single premium is earned over its term, and a regular one as it falls due.
    coming = book.by_year(flows, "premiums") + book.by_year(exposed, "prepaid_premiums")
    years = np.arange(book.years, dtype=np.float64)
    values = coming * book.discount(years + 0.5)
    later = (np.cumsum(values[::-1])[::-1] - values) / book.discount(years)
    premium_volume = coming + later
    premium_volume[0] = (
        max(book.accounts.get(items.planned, in_force), earned)
        + later[0]
        + book.accounts.get(items.new_business, 0.0)
    )

    gross = book.by_year(exposed, "yearly_premiums")
    kept = book.by_year(retained_exposures(exposed, book.ceded_exposures), "yearly_premiums")
    retained = np.divide(kept, gross, out=np.ones(book.years), where=gross > 0)
    premium_volume *= retained

    claims, is_today = _of_line(book.claims, line), years == 0
    reserve_volume = is_today * max(0.0, (claims["best_estimate"] - claims["ceded"]).sum())
    deviations = health.NSLT_DEVIATIONS.at(book.day).value[line]
    return {
        "earned_premium": is_today * earned,
        "previous_premium": is_today * previous,
        "retained_premium": is_today * earned * retained,
        "premium_volume": premium_volume,
        "reserve_volume": reserve_volume,
        "premium_deviation": deviations.premium * premium_volume,
        "reserve_deviation": deviations.reserve * reserve_volume,
    }


def _earned_premiums(book: HealthBook, line: int) -> tuple[float, float]:
    """Return an NSLT line's premiums of the last twelve months, and of the twelve before.

    Where the accounts do not give them, the first is a year's premiums of the policies in force,
    and the line is taken to have grown as the whole business has.
    """
    accounts, items = book.accounts, NSLT_ITEMS[line]
    in_force = book.by_year(_of_line(book.exposures, line), "yearly_premiums")[0]
    earned = accounts.get(items.earned, in_force)
    whole, before = accounts["earned_premium"], accounts["earned_premium_previous"]
    return earned, accounts.get(items.previous, earned * before / whole if whole else earned)


def _of_line(table: pd.DataFrame, line: int) -> pd.DataFrame:
    return table[table["line_of_business"] == line]
