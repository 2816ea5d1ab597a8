"""Any mix of covers and treaties, written the slow way: one policy, one state, one month at a time.

It shares no arithmetic with the projection. A paid-up policy is a state of its own for each month
of conversion, and so is each month of a claim.
"""

import math
from collections import defaultdict
from functools import cache
from itertools import product as each_pair
from typing import NamedTuple

from tests.projection.books import LAST_AGE, death_rate
from tests.projection.brute_force import FACTORS, in_year, monthly

STRESSES = ("mortality", "longevity", "catastrophe", "expense", "lapse_up", "lapse_down")


class State(NamedTuple):
    first: bool = True
    second: bool = False
    claim: int | None = None
    """Its month, from 0."""
    paid_up: float | None = None
    """The share of the benefits that was kept."""


class Treaty(NamedTuple):
    share: float
    commission: float
    rate_factor: float | None = None
    """None for original terms."""
    rates: str | None = None


class Policy:
    def __init__(self, row, product, elapsed, inflation, treaties=()):
        self.row, self.product, self.elapsed = row, product, elapsed
        self.inflation, self.treaties = inflation, treaties
        self.covers = product.benefits.covers
        self.income, self.disability = product.benefits.income, product.benefits.disability
        self.months = row["term_months"]
        self.years = math.ceil(self.months / 12)
        self.frequency = row["premium_frequency"] or 1
        self.is_annuity = any(cover.on == "in_force" for cover in self.covers)
        self.deferral = row.get("deferral_years") or 0
        regular = row.get("premium_term_years") or self.deferral or self.years
        self.premium_years = regular if row["premium_frequency"] else 1
        self.lives = [(row["sex"], row["entry_age"])]
        if row.get("second_entry_age"):
            self.lives.append((row["second_sex"], row["second_entry_age"]))
        self.today = State(second=self.is_annuity and len(self.lives) == 2, claim=row.get("claim"))
        self.this_year = max(elapsed - 1, 0) // 12
        for name in ("value", "tariff", "reserve", "shares", "paid", "moves"):
            setattr(self, name, cache(getattr(self, name)))

    # Rates

    def table(self, name, life, k):
        sex, age = self.lives[life]
        return death_rate(name, sex, age + k, k) if age + k <= LAST_AGE else 1

    def either(self, rate):
        lives = range(1 if self.is_annuity else len(self.lives))
        return 1 - math.prod(1 - rate(life) for life in lives)

    def dying(self, life, k, stress, first_year, annual=None):
        if annual is None:
            annual = self.table(self.product.mortality, life, k) * self.product.mortality_factor
        shocked = {"mortality": annual * 1.15, "longevity": annual * 0.8}
        shocked["catastrophe"] = annual + 0.0015 * first_year
        return monthly(shocked.get(stress, annual))

    def inception(self, k, factor=1.0):
        def of(life):
            covered = self.lives[life][1] + k < (self.disability.end_age or math.inf)
            return monthly(self.table(self.disability.rates, life, k) * factor) * covered

        return self.either(of) if self.disability else 0.0

    def recovery(self, month, stress):
        rate = in_year(self.income.recovery, month // 12)
        if stress == "disability":
            persists = self.product.line == 29 and rate >= 0.5
            rate = 1 - 1.2 * (1 - rate) if persists else 0.8 * rate
        return monthly(rate)

    # Amounts

    def in_payment(self, m):
        return self.is_annuity and m >= 12 * self.deferral

    def premium(self, m):
        due = 0 <= m < min(12 * self.premium_years, self.months) and m % (12 // self.frequency) == 0
        index = (1 + self.product.premium_indexation) ** (m // 12 - self.this_year)
        return self.row["premium"] / self.frequency * due * index

    def sum_on(self, event, k, months, savings=0.0):
        """`months` have gone since issue."""
        total, n = 0.0, self.months
        for cover in (each for each in self.covers if each.on == event):
            amount = self.row[cover.amount] if cover.amount else 0.0
            if cover.amount != "premium":
                amount *= (1 + self.product.indexation) ** (k - self.this_year)
            growth = 1 + (self.row.get("loan_rate") or self.product.loan_rate or 0) / 12
            left = (n - months) / n
            loan = (growth**n - growth**months) / (growth**n - 1) if growth > 1 else left
            share = {"level": 1, "linear": left, "squared": left**2, "loan": loan}
            value = (
                savings if cover.schedule == "reserve" else amount * share.get(cover.schedule, 0)
            )
            total += value * in_year(cover.factor, k)
        return total

    def annuity_share(self, k, first, second):
        if first or k < self.deferral + (self.row.get("guarantee_years") or 0):
            return 1.0
        return second * (self.product.reversion or 0.0)

    def tariff(self, start):
        """The values of the benefits and of the premiums at an anniversary, with everyone alive."""
        v, benefits, premiums = 1.0, 0.0, 0.0
        first, second, was_paid = 1.0, float(self.today.second), None
        for k in range(start, self.years):
            months = min(12, self.months - 12 * k)
            next_v = v * (1 + self.product.technical_rate) ** (-months / 12)
            table = self.either(lambda life, k=k: self.table(self.product.mortality, life, k))
            next_first = first * (1 - table) ** (months / 12)
            next_second = second * (1 - self.table(self.product.mortality, -1, k)) ** (months / 12)
            premiums += v * first * sum(self.premium(12 * k + j) for j in range(months))
            middle = 12 * k + (months - 1) / 2
            benefits += next_v * (first - next_first) * self.sum_on("death", k, middle)
            if self.in_payment(12 * k):
                was_paid = was_paid or first
                dead_or = [
                    alive
                    + (was_paid - alive)
                    * (
                        other * self.annuity_share(k, False, True)
                        + (1 - other) * self.annuity_share(k, False, False)
                    )
                    for alive, other in ((first, second), (next_first, next_second))
                ]
                opening, closing = v * dead_or[0], next_v * dead_or[1]
                for j in range(months):
                    paid = opening + (closing - opening) * j / months
                    benefits += paid * self.sum_on("in_force", k, 0) / 12
            v, first, second = next_v, next_first, next_second
        return benefits + v * first * self.sum_on("maturity", self.years - 1, 0), premiums

    def reserve(self, m, paid_up=False):
        """At the end of policy month m."""
        is_reserved = self.product.needs_reserve or self.product.benefits.builds_reserve
        if m < 0 or self.product.technical_rate is None or not is_reserved:
            return 0.0
        k, zillmer = m // 12, self.product.zillmer * self.row["sum_assured"]
        net = 0 if paid_up else (self.tariff(0)[0] + zillmer) / self.tariff(0)[1]
        opening, closing = (self.tariff(n)[0] - net * self.tariff(n)[1] for n in (k, k + 1))
        year = range(12 * k, min(12 * k + 12, self.months))
        gone = (m + 1 - 12 * k) / len(year)
        unearned = sum(self.premium(each) * ((each <= m) - gone) for each in year)
        return max(0, opening + (closing - opening) * gone + net * unearned)

    def kept_if_paid_up(self, m):
        factor = in_year(self.product.paid_up_factor, m // 12) if m >= 0 else 0
        if not (factor and any(self.premium(later) for later in range(m + 1, m + 13))):
            return 0.0
        return factor * self.reserve(m) / self.reserve(m, True)

    def commission_on_sum(self, m):
        rate = in_year(self.product.commission_per_sum_assured, m // 12)
        return rate * self.row["sum_assured"] * (m % 12 == 0 and m < 12 * self.premium_years)

    def paid(self, m, state):
        """What is due in month m, by name, after reinsurance."""
        product, k = self.product, m // 12
        share = 1.0 if state.paid_up is None else state.paid_up
        share *= self.annuity_share(k, state.first, state.second)
        savings = self.reserve(m, state.paid_up is not None)
        income = self.income
        claims = state.claim is not None and self.lives[0][1] + k < (income.end_age or math.inf)
        claims = claims and 0 <= state.claim - income.waiting_months < (
            income.longest_months or 999
        )
        waived = claims and any(c.schedule == "premiums" for c in self.covers)
        pays = state.paid_up is None and state.first and not waived
        premium = self.premium(m) * pays
        per_policy = (
            product.expense_per_policy if state.paid_up is None else product.paid_up_expense
        )
        on_sum = product.expense_per_sum_assured * self.row["sum_assured"] * (state.paid_up or 1)
        first_year = sum(self.premium(n) for n in range(min(m + 1, 12))) * product.commission[0]
        so_far = first_year + sum(self.commission_on_sum(n) for n in range(m + 1))
        due = {
            "premium": premium,
            "commission": premium * in_year(product.commission, k)
            + pays * self.commission_on_sum(m),
            "running": (per_policy + on_sum) / 12 * (share > 0),
            "level": premium * product.expense_per_premium
            + product.investment_expense / 12 * share * savings
            + (m == 0) * product.acquisition_per_policy,
            "annuity": share * self.sum_on("in_force", k, m) / 12 * self.in_payment(m)
            + claims * self.sum_on("in_claim", k, m) / 12,
            "death": share * self.sum_on("death", k, m, savings),
            "disability": share * self.sum_on("disability", k, m, savings),
            "surrender": share
            * self.sum_on("surrender", k, m + 1, savings)
            * (not self.in_payment(m)),
            "clawback": so_far * in_year(product.clawback, k) * (state.paid_up is None),
        }
        return self.after_treaties(due, k, share * savings, state)

    def after_treaties(self, gross, k, held, state):
        due = dict(gross)
        ends = bool(self.income) or bool(self.disability and self.disability.ends_policy)
        at_risk = {
            "death": max(0, gross["death"] - held),
            "disability": max(0, gross["disability"] - held * ends),
        }
        for treaty in self.treaties:
            if treaty.rate_factor is None:
                due["premium"] -= treaty.share * gross["premium"] * (1 - treaty.commission)
                for name in "annuity", "death", "disability", "surrender":
                    due[name] -= treaty.share * gross[name]
                continue
            table = treaty.rates or self.product.mortality
            dying = self.either(lambda life, table=table: monthly(self.table(table, life, k)))
            alive = 1 - self.either(lambda life: self.dying(life, k, "", False))
            disabled = alive * self.inception(k) * (state.claim is None)
            cost = state.first * (dying * at_risk["death"] + disabled * at_risk["disability"])
            due["premium"] -= treaty.share * treaty.rate_factor * (1 - treaty.commission) * cost
            for name, amount in at_risk.items():
                due[name] -= treaty.share * amount
        return due

    # Moving on

    def moves(self, t, state, stress="", first_year=False):
        """Each (chance, benefits by name, next state or None) of month t."""
        m = self.elapsed + t
        k, found = m // 12, []
        own = self.income.claim_mortality if state.claim is not None else None
        q = state.first * self.either(lambda life: self.dying(life, k, stress, first_year))
        if own:
            q = self.dying(0, k, stress, first_year, in_year(own, state.claim // 12))
        found.append((q, ("death",), state._replace(first=False) if self.in_payment(m) else None))
        if state.claim is not None:
            recovers = (1 - q) * self.recovery(state.claim, stress)
            found.append((recovers, (), State()))
            found.append((1 - q - recovers, (), state._replace(claim=state.claim + 1)))
        else:
            factor = (1.35 if first_year else 1.25) if stress == "disability" else 1
            i = (1 - q) * self.inception(k, factor) * state.first
            outcomes = [(1 - q - i, ())]
            if self.income or (self.disability and self.disability.ends_policy):
                found.append((i, ("disability",), State(claim=0) if self.income else None))
            else:
                outcomes.append((i, ("disability",)))
            for chance, names in outcomes:
                for part, more, after in self.lapses(t, state, stress):
                    found.append((chance * part, names + more, after))
        if not state.second:
            return found
        dies = self.dying(1, k, stress, first_year)
        return [
            (chance * part, names, after and after._replace(second=lives))
            for (chance, names, after), (part, lives) in each_pair(
                found, ((dies, False), (1 - dies, True))
            )
        ]

    def lapses(self, t, state, stress):
        m, product = self.elapsed + t, self.product
        if self.in_payment(m):
            return [(1.0, (), state)]

        def shocked(rate, gain):
            if stress == "lapse_up" and gain() > 0:
                return min(1, 1.5 * rate)
            return max(0.5 * rate, rate - 0.2) if stress == "lapse_down" and gain() < 0 else rate

        def staying():
            dies = self.dying(1, m // 12, "", False) if state.second else 0
            widowed = self.value(t + 1, state._replace(second=False))
            return (1 - dies) * self.value(t + 1, state) + dies * widowed

        kept = self.kept_if_paid_up(m) if state.paid_up is None else 0
        stopped, due = state._replace(paid_up=kept), self.paid(m, state)
        lapse = in_year(product.lapse, m // 12)
        w = monthly(shocked(lapse, lambda: due["surrender"] - due["clawback"] - staying()))
        found = [(w, ("lapse",), None), (1 - w, (), state)]
        if kept and (rate := in_year(product.paid_up_rate, m // 12)):
            c = monthly(shocked(rate, lambda: self.value(t + 1, stopped) - staying()))
            found[1:] = [((1 - w) * c, (), stopped), ((1 - w) * (1 - c), (), state)]
        return found

    def value(self, t, state, stress="", start=0):
        """The best estimate at the start of month t, under a stress that began in month `start`."""
        m, product = self.elapsed + t, self.product
        if m == self.months:
            ceded = sum(each.share for each in self.treaties if each.rate_factor is None)
            share = (1 if state.paid_up is None else state.paid_up) * state.first * (1 - ceded)
            return share * self.sum_on("maturity", self.years - 1, 0)
        v = FACTORS[t + 1] / FACTORS[t]
        if m < 0:
            return v * self.value(t + 1, state, stress, start)
        costs = 1.1 if stress == "expense" else 1
        prices = (1 + self.inflation) ** (start / 12)
        prices *= (1 + self.inflation + 0.01 * (stress == "expense")) ** ((t - start) / 12)
        due = self.paid(m, state)
        revised = (1.04 if product.line == 29 else 1.03) if stress == "revision" else 1
        total = costs * (due["commission"] + due["level"] + due["running"] * prices)
        total += due["annuity"] * (revised if product.revisable else 1) - due["premium"]
        settling = costs * prices * product.expense_per_claim
        on_event = {
            "death": due["death"] + settling * any(c.on == "death" for c in self.covers),
            "disability": due["disability"] + settling,
            "lapse": due["surrender"] - due["clawback"],
        }
        for chance, names, after in self.moves(t, state, stress, t < start + 12):
            later = self.value(t + 1, after, stress, start) if after and chance else 0.0
            total += v * chance * (sum(on_event[name] for name in names) + later)
        return total

    def shares(self, t):
        """The share of today's policies in each state at the start of month t."""
        if t <= max(0, -self.elapsed):
            return {self.today: 1.0}
        found = defaultdict(float)
        for state, share in self.shares(t - 1).items():
            for chance, _, after in self.moves(t - 1, state):
                if after and chance:
                    found[after] += share * chance
        return found

    def mass_lapse(self, t, state):
        m, base = self.elapsed + t - 1, self.value(t, state)
        if self.in_payment(m) or state.claim is not None:
            return 0.0
        ways = [0.0]
        if m >= 0:
            ways = [self.paid(m, state)["surrender"] - self.paid(m, state)["clawback"]]
            if kept := self.kept_if_paid_up(m):
                ways.append(self.value(t, state._replace(paid_up=kept)))
        return 0.4 * (max(ways) - base)

    def best_estimate(self, year):
        if self.elapsed + 12 * year > self.months:
            return 0.0
        shares = self.shares(12 * year).items()
        return self.row["count"] * sum(share * self.value(12 * year, s) for s, share in shares)

    def figures(self, year):
        """The best estimate and the nine losses."""
        t, losses = 12 * year, [0.0] * 9
        for state, share in self.shares(t).items() if self.elapsed + t <= self.months else ():
            base = self.value(t, state)
            own = [self.value(t, state, stress, t) - base for stress in STRESSES]
            own.append(self.mass_lapse(t, state))
            own += [self.value(t, state, stress, t) - base for stress in ("disability", "revision")]
            losses = [total + share * max(0, loss) for total, loss in zip(losses, own, strict=True)]
        return [self.best_estimate(year), *(self.row["count"] * loss for loss in losses)]
