"""The conventions, written the slow way: a forward projection for each date and stress."""

import math
from functools import cache

from tests.liabilities.books import LAST_AGE, PRODUCTS, death_rate, discount


def in_year(values, k):
    return values[min(k, len(values) - 1)]


class Policy:
    def __init__(self, row, elapsed, inflation):
        self.row, self.elapsed, self.inflation = row, elapsed, inflation
        self.product = PRODUCTS[row["product"]]
        kind, sum_assured = self.product.kind, row["sum_assured"]
        self.on_death = sum_assured * (kind in ("term", "whole_life", "endowment"))
        self.at_maturity = sum_assured * (kind in ("endowment", "pure_endowment"))
        self.annuity = sum_assured / 12 * (kind == "annuity")
        self.term = row["term_years"] or LAST_AGE + 5 - row["entry_age"]
        self.frequency = row["premium_frequency"] or 1
        regular = row["premium_term_years"] or self.term
        self.premium_term = regular if row["premium_frequency"] else 1
        self.value, self.tariff = cache(self._value), cache(self._tariff)

    def table(self, k):
        age = self.row["entry_age"] + k
        return death_rate(self.product.mortality, self.row["sex"], age, k) if age <= LAST_AGE else 1

    def _tariff(self, start):
        """The benefits' value and the premium annuity at an anniversary."""
        v = 1 / (1 + (self.row["technical_rate"] or self.product.technical_rate))
        alive, benefits, annuity = 1.0, 0.0, 0.0
        for k in range(start, self.term):
            annuity += alive * v ** (k - start) * (k < self.premium_term)
            benefits += alive * self.table(k) * v ** (k + 1 - start) * self.on_death
            alive *= 1 - self.table(k)
        return benefits + alive * v ** (self.term - start) * self.at_maturity, annuity

    def surrender_value(self, m):
        if m < 0 or not any(self.product.surrender_factor):
            return 0.0
        k, j, f = m // 12, m % 12 + 1, self.frequency
        net = self.tariff(0)[0] / self.tariff(0)[1]
        opening, closing = (self.tariff(n)[0] - net * self.tariff(n)[1] for n in (k, k + 1))
        unearned = net * (math.ceil(j * f / 12) / f - j / 12) * (k < self.premium_term)
        reserve = opening + (closing - opening) * j / 12 + unearned
        return in_year(self.product.surrender_factor, k) * max(0, reserve)

    def rates(self, t, stress="", start=0):
        m = self.elapsed + t
        q = min(1, self.table(m // 12) * self.product.mortality_factor)
        shocked = {"mortality": q * 1.15, "longevity": q * 0.8}
        shocked["catastrophe"] = q + 0.0015 * (t < start + 12)
        q = 1 if self.row["entry_age"] + m // 12 > LAST_AGE else min(1, shocked.get(stress, q))
        w = in_year(self.product.lapse, m // 12)
        if stress == "lapse_up" and self.surrender_value(m) > self.value(t + 1):
            w = min(1, 1.5 * w)
        if stress == "lapse_down" and self.surrender_value(m) < self.value(t + 1):
            w = max(0.5 * w, w - 0.2)
        return 1 - (1 - q) ** (1 / 12), 1 - (1 - w) ** (1 / 12)

    def premium(self, m):
        due = 0 <= m < 12 * self.premium_term and m % (12 // self.frequency) == 0
        return self.row["premium"] / self.frequency * due

    def expenses(self, t, stress, start):
        product, sum_assured = self.product, self.row["sum_assured"]
        stressed = stress == "expense"
        cost = (product.expense_per_policy + product.expense_per_sum_assured * sum_assured) / 12
        cost *= (1 + self.inflation) ** (start / 12)
        cost *= (1 + self.inflation + 0.01 * stressed) ** ((t - start) / 12)
        if self.elapsed + t == 0:
            cost += product.acquisition_per_policy
            cost += product.acquisition_per_sum_assured * sum_assured
        return cost * (1.1 if stressed else 1)

    def _value(self, start, stress=""):
        alive, total, end = 1.0, 0.0, 12 * self.term - self.elapsed
        for t in range(max(start, -self.elapsed), end):
            m = self.elapsed + t
            net_premium = self.premium(m) * (1 - in_year(self.product.commission, m // 12))
            total += alive * FACTORS[t] * (self.expenses(t, stress, start) - net_premium)
            total += alive * FACTORS[t] * self.annuity
            q, w = self.rates(t, stress, start)
            leavers = q * self.on_death + (1 - q) * w * self.surrender_value(m)
            total += alive * FACTORS[t + 1] * leavers
            alive *= (1 - q) * (1 - w)
        return (total + alive * FACTORS[end] * self.at_maturity) / FACTORS[start]

    def in_force(self, at):
        if self.elapsed + at > 12 * self.term:
            return 0.0
        rates = (self.rates(t) for t in range(max(0, -self.elapsed), at))
        return self.row["count"] * math.prod((1 - q) * (1 - w) for q, w in rates)

    def figures(self, year):
        """The best estimate and the seven losses."""
        t, lives = 12 * year, self.in_force(12 * year)
        if not lives:
            return [0.0] * 8
        base, m = self.value(t), self.elapsed + t
        stresses = ("mortality", "longevity", "catastrophe", "expense", "lapse_up", "lapse_down")
        losses = [self.value(t, stress) - base for stress in stresses]
        losses.append(0 if self.annuity and m >= 1 else 0.4 * (self.surrender_value(m - 1) - base))
        return [lives * base, *(lives * max(0, loss) for loss in losses)]

    def premiums_before(self, year):
        months = range(max(0, 12 * year - 12), 12 * year)
        return sum(self.in_force(t) * self.premium(self.elapsed + t) for t in months)


FACTORS = [float(discount(t / 12)) for t in range(12 * 40)]
