"""The conventions, written the slow way: a forward projection for each date and stress."""

import math
from functools import cache

from tests.projection.books import ALL_PRODUCTS, LAST_AGE, death_rate, discount


def in_year(values, k):
    return values[min(k, len(values) - 1)]


def monthly(annual):
    return 1 - (1 - min(1, annual)) ** (1 / 12)


class Policy:
    def __init__(self, row, elapsed, inflation):
        self.row, self.elapsed, self.inflation = row, elapsed, inflation
        self.product = ALL_PRODUCTS[row["product"]]
        kind, sum_assured = self.product.kind, row["sum_assured"]
        self.linked = kind == "unit_linked"
        self.on_death = sum_assured * (kind in ("term", "whole_life", "endowment", "unit_linked"))
        self.at_maturity = sum_assured * (kind in ("endowment", "pure_endowment"))
        self.first_payment = {"annuity": 0, "deferred_annuity": row.get("deferral_years")}.get(
            kind, math.inf
        )
        self.term = row["term_years"] or LAST_AGE + 3 - row["entry_age"]
        self.frequency = row["premium_frequency"] or 1
        regular = row["premium_term_years"] or row.get("deferral_years") or self.term
        self.premium_term = regular if row["premium_frequency"] else 1
        for name in ("value", "tariff", "fund", "savings", "death_benefit", "rates", "in_force"):
            setattr(self, name, cache(getattr(self, name)))

    def table(self, k):
        age = self.row["entry_age"] + k
        return death_rate(self.product.mortality, self.row["sex"], age, k) if age <= LAST_AGE else 1

    def in_payment(self, m):
        return m >= 12 * self.first_payment

    def annuity(self, m):
        return self.row["sum_assured"] / 12 * self.in_payment(m)

    def premium(self, m):
        due = 0 <= m < 12 * self.premium_term and m % (12 // self.frequency) == 0
        return self.row["premium"] / self.frequency * due

    def fund(self, m):
        """At the month's end, like the benefits below."""
        t, product = m - self.elapsed, self.product
        if not self.linked or m < 0:
            return 0.0
        if t < 0:
            return self.row["fund_value"]
        units = self.fund(m - 1) + self.premium(m) * in_year(product.allocation, m // 12)
        units -= min(units, product.policy_charge / 12)
        return units * FACTORS[t] / FACTORS[t + 1] * (1 - monthly(product.fund_charge))

    def death_benefit(self, m):
        if m < 0 or self.in_payment(m):
            return 0.0
        if self.product.return_of_premiums:
            return sum(self.premium(earlier) for earlier in range(m + 1))
        return max(self.on_death, self.fund(m))

    def bonuses(self, m):
        """The account that is paid on top of the benefits."""
        return 0.0

    def surrender_gain(self, t):
        m = self.elapsed + t
        return self.paid_on_surrender(m) - self.value(t + 1)

    def paid_on_surrender(self, m):
        factor = in_year(self.product.surrender_factor, max(m, 0) // 12)
        return self.surrender_value(m) + factor * self.bonuses(m)

    def tariff(self, start):
        """The benefits' value and the premium annuity at an anniversary."""
        v = 1 / (1 + (self.row["technical_rate"] or self.product.technical_rate))
        present, benefits, premiums = 1.0, 0.0, 0.0
        if self.row["entry_age"] + start > LAST_AGE + 1:  # nobody gets here
            return 0.0, 0.0
        for k in range(start, self.term):
            next_year = present * v * (1 - self.table(k))
            premiums += present * (k < self.premium_term)
            benefits += present * v * self.table(k) * self.death_benefit(12 * k + 11)
            for j in range(12):
                benefits += self.annuity(12 * k) * (present + (next_year - present) * j / 12)
            present = next_year
        return benefits + present * self.at_maturity, premiums

    def savings(self, m, paid_up=False):
        """The fund or the reserve. If paid up, the reserve for the full benefits."""
        if self.linked or self.product.technical_rate is None:
            return self.fund(m)
        k, j, f = m // 12, m % 12 + 1, self.frequency
        net = 0 if paid_up else self.tariff(0)[0] / self.tariff(0)[1]
        opening, closing = (self.tariff(n)[0] - net * self.tariff(n)[1] for n in (k, k + 1))
        unearned = net * (math.ceil(j * f / 12) / f - j / 12) * (k < self.premium_term)
        return max(0, opening + (closing - opening) * j / 12 + unearned)

    def surrender_value(self, m, paid_up=False):
        if m < 0 or self.in_payment(m):
            return 0.0
        return in_year(self.product.surrender_factor, m // 12) * self.savings(m, paid_up)

    def rates(self, t, stress="", first_year=False):
        """Of death, disability and lapse."""
        m, product = self.elapsed + t, self.product
        age = self.row["entry_age"] + m // 12
        q = min(1, self.table(m // 12) * product.mortality_factor)
        shocked = {"mortality": q * 1.15, "longevity": q * 0.8}
        shocked["catastrophe"] = q + 0.0015 * first_year
        q = 1 if age > LAST_AGE else shocked.get(stress, q)
        covered = product.disability and age < (product.disability_end_age or math.inf)
        i = death_rate(product.disability, self.row["sex"], age, m // 12) if covered else 0
        if stress == "disability":
            i *= 1.35 if first_year else 1.25
        w = 0 if self.in_payment(m) else in_year(product.lapse, m // 12)
        if stress == "lapse_up" and self.surrender_gain(t) > 0:
            w = 1.5 * w
        if stress == "lapse_down" and self.surrender_gain(t) < 0:
            w = max(0.5 * w, w - 0.2)
        return monthly(q), monthly(i), monthly(w)

    def expenses(self, t, stress, start, paid_up):
        """At the month's start, and for each claim."""
        product, m, stressed = self.product, self.elapsed + t, stress == "expense"
        sum_assured = self.row["sum_assured"] * (paid_up or 1)
        prices = (1 + self.inflation) ** (start / 12)
        prices *= (1 + self.inflation + 0.01 * stressed) ** ((t - start) / 12)
        cost = (product.expense_per_policy + product.expense_per_sum_assured * sum_assured) * prices
        cost += product.investment_expense * self.savings(m, bool(paid_up)) * (paid_up or 1)
        cost /= 12
        if m == 0:
            cost += product.acquisition_per_policy
            cost += product.acquisition_per_sum_assured * sum_assured
        per_claim = 0 if self.in_payment(m) else product.expense_per_claim * prices
        return (1.1 * cost, 1.1 * per_claim) if stressed else (cost, per_claim)

    def value(self, start, stress="", paid_up=None):
        """`paid_up` is the share of the benefits that is left once premiums have stopped."""
        alive, total, end, share = 1.0, 0.0, 12 * self.term - self.elapsed, paid_up or 1
        revised = 1.03 if stress == "revision" and self.product.revisable else 1
        for t in range(max(start, -self.elapsed), end):
            m = self.elapsed + t
            premium = 0 if paid_up else self.premium(m)
            premium *= 1 - in_year(self.product.commission, m // 12) * (
                1 + (stress == "expense") / 10
            )
            cost, per_claim = self.expenses(t, stress, start, paid_up)
            total += alive * FACTORS[t] * (cost - premium + share * revised * self.annuity(m))
            q, i, w = self.rates(t, stress, t < start + 12)
            healthy = (1 - q) * (1 - i)
            leavers = (1 - healthy) * (share * self.death_benefit(m) + self.bonuses(m) + per_claim)
            on_surrender = self.surrender_value(m, True) if paid_up else self.paid_on_surrender(m)
            leavers += healthy * w * share * on_surrender
            total += alive * FACTORS[t + 1] * leavers
            alive *= healthy * (1 - w)
        maturity = share * self.at_maturity + self.fund(12 * self.term - 1)
        maturity += self.bonuses(12 * self.term - 1)
        return (total + alive * FACTORS[end] * maturity) / FACTORS[start]

    def ways_out(self, t):
        """What each way of discontinuing would leave the insurer owing."""
        m = self.elapsed + t
        if self.in_payment(m - 1):
            return
        yield self.paid_on_surrender(m - 1)
        factor = in_year(self.product.paid_up_factor, (m - 1) // 12) if m > 0 else 0
        premiums_left = any(self.premium(later) for later in range(m, m + 12))
        if factor and premiums_left and self.savings(m - 1):
            yield self.value(t, paid_up=factor * self.savings(m - 1) / self.savings(m - 1, True))

    def paid_up_costs_most(self, t):
        ways = list(self.ways_out(t))
        return len(ways) == 2 and ways[1] > max(ways[0], self.value(t))

    def in_force(self, at):
        if self.elapsed + at > 12 * self.term:
            return 0.0
        if at <= max(0, -self.elapsed):
            return self.row["count"]
        return self.in_force(at - 1) * math.prod(1 - rate for rate in self.rates(at - 1))

    def figures(self, year):
        """The best estimate and the nine losses."""
        t, lives = 12 * year, self.in_force(12 * year)
        if not lives:
            return [0.0] * 10
        base = self.value(t)
        stresses = ("mortality", "longevity", "catastrophe", "expense", "lapse_up", "lapse_down")
        losses = [self.value(t, stress) - base for stress in stresses]
        leaving = 0.7 if self.product.group_pension_fund else 0.4
        losses.append(leaving * (max(self.ways_out(t), default=base) - base))
        losses += [self.value(t, stress) - base for stress in ("disability", "revision")]
        return [lives * base, *(lives * max(0, loss) for loss in losses)]

    def premiums_before(self, year):
        months = range(max(0, 12 * year - 12), 12 * year)
        return sum(self.in_force(t) * self.premium(self.elapsed + t) for t in months)


FACTORS = [float(discount(t / 12)) for t in range(12 * 40)]
