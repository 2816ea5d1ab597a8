"""Seven of lifelib's models (0.17.6, MIT) as Prudens' settings: each function gives a point's rows.

Figures that are in none of a model's tables are those of its technical notes. Only yearly rates
and the contract's terms are converted here. Nothing is set by month, and nothing is projected.
"""

import numpy as np
import pandas as pd

from tests.peers.lifelib_points import Row, results, table
from tests.projection.books import issued

AGES = pd.RangeIndex(18, 86, name="age")
YEARS = pd.RangeIndex(1, 61, name="policy_year")
SUM = {"amount": "sum_assured"}
COSTS = {"premiums": "premiums", "expenses": "expenses"}


# Converting tables


def monthly(annual):
    return 1 - (1 - annual) ** (1 / 12)


def annual(monthly):
    return 1 - (1 - monthly) ** 12


def either(first, second):
    return 1 - (1 - first) * (1 - second)


def in_other_order(first, second):
    """The annual rates that give the same exits in each month if `second` is taken first."""
    leaving = (1 - monthly(first)) * monthly(second)
    return annual(monthly(first) / (1 - leaving)), annual(leaving)


def by_age(model, name, column, **cells):
    rows = table(model, name)
    return rows[(rows[list(cells)] == pd.Series(cells)).all(axis=1)].set_index("age")[column]


def interpolated(pivots):
    return pd.Series(np.interp(AGES, pivots.index, pivots), AGES)


def log_linear(pivots):
    """Rates at all AGES. Beyond the pivots the nearest slope goes on."""
    segment = np.clip(np.searchsorted(pivots.index, AGES, "right") - 1, 0, len(pivots) - 2)
    ages, logs = pivots.index.to_numpy(), np.log(pivots.to_numpy())
    slopes = np.diff(logs) / np.diff(ages)
    return pd.Series(np.exp(logs[segment] + slopes[segment] * (AGES - ages[segment])), AGES)


def life_table(rates=None, **by_sex):
    tables = by_sex or {None: rates}
    return pd.concat(each.rename("qx").reset_index().assign(sex=s) for s, each in tables.items())


def lapses(model):
    return list(table(model, "lapse_table")["lapse_rate"])


def rising(amount, inflation, years_in_force=0):
    """lifelib's expenses rise on each anniversary, and Prudens' inflation goes by month."""
    return pd.Series(amount * (1 + inflation) ** (YEARS - 1 - years_in_force), YEARS)


def first_commission(amount, sum_assured):
    return [amount / sum_assured, 0]


def _indexed(is_indexed):
    return {"indexation": 0.03, "premium_indexation": 0.045} if is_indexed else {}


# The United Kingdom


def term_uk(point, model="Term_UK_S"):
    months, premium = 12 * point.policy_term, 12 * point.premium_mth * (1.05 if point.wop else 1)
    rates = {s: by_age(model, "mort_table", "mort_rate", sex=s, smoker=point.smoker) for s in "MF"}
    policy = {"sex": point.sex, "entry_age": point.age_at_entry, "term_months": months}
    policy |= {"issue_date": issued(12 * point.duration_inforce), "premium": premium}
    policy["sum_assured"] = point.sum_assured
    product = {"kind": "term", "mortality": life_table(**rates), "lapse": lapses(model)}
    if point.shape != "level":
        growth = (1 + (0.03 if point.shape == "fib" else point.sched_rate)) ** (1 / 12)
        product |= {"schedule": "loan", "loan_rate": 12 * (growth - 1)}
    if point.shape == "fib":
        # The value of an income that is certain to the end of the term runs down as a loan does.
        value = point.fib_income * (1 - growth**-months) / (growth - 1)
        policy["sum_assured"] = value if point.fib_commute_rate else value * growth
    if point.joint_first_death:
        policy |= {"second_sex": point.joint_sex, "second_entry_age": point.joint_age}
    if point.mort_basis == "select":
        factors = table(model, "select_factor_table")["factor"]
        product["mortality_factor"] = 0.75 * factors.set_axis(["1", "2", "3", "4", "5", "6+"])
        product["mortality_factor"].index.name = "policy_year"
    if point.wop:  # the rates and the loading are in lifelib's code, and not in its notes
        waiver = {"on": "in_claim", "schedule": "premiums", "recovery": 0.35, "waiting_months": 6}
        product["covers"] = [waiver | {"rates": life_table(pd.Series(0.004, AGES))}]
    product |= _indexed(point.indexation) | {
        "commission_per_sum_assured": first_commission(1.5 * premium, policy["sum_assured"]),
        "commission": [0, 0.025],
        "acquisition_per_policy": 150,
        "expense_per_policy": rising(30, 0.03),
        "expense_per_claim": 250,
    }
    columns = COSTS | {"commission": "commissions", "claim_expenses": "claim_expenses"}
    return [Row(policy, product, columns | {"death_benefits": "claims_death + claims_fib"})]


def critical_illness_uk(point, model="CI_UK_S"):
    def rates(column, sex):
        return log_linear(by_age(model, "ci_rate_table", column, sex=sex, smoker=point.smoker))

    ill = {sex: rates("i_ci", sex) for sex in "MF"}
    ending = {sex: ill[sex] + 0.9 * rates("q_d", sex) for sex in "MF"}
    is_standalone = point.contract_type == "standalone"
    # lifelib's rates add up. Prudens' are independent, and death comes first.
    paid = {sex: monthly(ill[sex] * (0.97 if is_standalone else 1)) for sex in "MF"}
    dying = {sex: monthly(ending[sex]) - paid[sex] for sex in "MF"}
    inception = life_table(**{sex: annual(paid[sex] / (1 - dying[sex])) for sex in "MF"})
    life = {"sex": point.sex, "entry_age": point.age_at_entry, "term_years": point.policy_term}
    policy = life | {"sum_assured": point.sum_assured, "premium": 12 * point.premium_mth}
    main_ends = ending[point.sex]
    if point.life_basis != "single":
        policy |= {"second_sex": point.joint_sex, "second_entry_age": point.joint_age}
        second = ending[point.joint_sex].shift(int(point.age_at_entry - point.joint_age))
        main_ends = either(main_ends, second).dropna()
    product = _indexed(point.indexation) | {
        "covers": [
            SUM | {"on": "death", "factor": 0 if is_standalone else 1},
            SUM | {"on": "disability", "rates": inception},
        ],
        "mortality": life_table(**{sex: annual(dying[sex]) for sex in "MF"}),
        "lapse": lapses(model),
        "acquisition_per_policy": 200,
        "expense_per_policy": rising(30, 0.03),
        "expense_per_claim": 250,
    }
    claims = {"death_benefits": "claims_main", "disability_benefits": "claims_main"}
    rows = [Row(policy, product, COSTS | claims | {"claim_expenses": "claim_expenses"})]
    frequencies = {"claims_ap": 0.15 * ill[point.sex], "claims_child": 0.0004}
    for column, frequency in list(frequencies.items())[: 1 + point.children_cover]:
        # A twelfth of the frequency falls on all who start a month, not on its survivors.
        rider_rates = life_table(annual(frequency / 12 / (1 - monthly(main_ends))).dropna())
        cover = SUM | {"on": "disability", "rates": rider_rates, "ends_policy": False}
        rider = {"covers": [cover], "mortality": life_table(main_ends), "lapse": lapses(model)}
        rows.append(Row(life | {"sum_assured": 25_000}, rider, {"disability_benefits": column}))
    return rows


def _claim_rows(policy, product, claim, *, income, management, in_claim, on_death):
    """A row for the premiums, their waiver and the expenses, and a row for an income in arrears.

    To pay in arrears, the income waits for a month and its term is a month longer. No setting is
    for the cost of managing a claim, so that is a cover on in_claim.
    """
    claim = claim | {"on": "in_claim"}
    own = [claim | {"schedule": "premiums"}, claim | {"amount": "management", "factor": management}]
    main = product | {"covers": [*product.get("covers", ()), *own]}
    rider = {key: product[key] for key in ("mortality", "lapse", "indexation") if key in product}
    rider["covers"] = [claim | SUM | {"waiting_months": 1}]
    later = {"term_months": policy["term_months"] + 1, "sum_assured": income, "premium": 0.0}
    main_columns = COSTS | {"annuities": "expenses", "death_benefits": on_death}
    return [
        Row(policy | {"management": 1.0}, main, main_columns),
        Row(policy | later, rider, {"annuities": in_claim}),
    ]


def _dates(age, months_left, *, in_claim, claim_months):
    """The years in force, and the policy's cells that follow from them.

    lifelib starts a claim in policy year 1, however old it is. Prudens refuses a claim that is
    older than its policy, so that is issued three years earlier.
    """
    past = 3 * in_claim
    cells = {"issue_date": issued(12 * past), "entry_age": age - past}
    cells |= {"disabled_since": issued(claim_months + 1) if in_claim else None}
    return past, cells | {"term_months": months_left + 12 * past}


def income_protection_uk(point, model="IP_UK_S"):
    cells = {"sex": point.sex, "occ_class": point.occ_class, "deferred_weeks": point.deferred_weeks}
    inception = interpolated(by_age(model, "inception_table", "inception_rate", **cells))
    inception = inception.loc[point.entry_age :]
    lapse = np.pad(lapses(model), (0, len(AGES)), "edge")[: len(inception)]
    lapse, inception = in_other_order(lapse, inception)
    ends = table(model, "termination_table")
    recovery, dying = in_other_order(ends["recovery_rate"], ends["mort_rate_sick"])
    if point.recovery_basis == "exit":
        recovery, dying = [0], either(recovery, dying)
    past, policy = _dates(
        point.entry_age,
        12 * (point.expiry_age - point.entry_age),
        in_claim=point.status == "in_claim",
        claim_months=point.claim_duration_months,
    )
    policy |= {"premium": 12 * point.premium_mth, "sum_assured": 0.0}
    is_indexed = point.escalation == "RPI"
    product = _indexed(is_indexed) | {
        "mortality": life_table(by_age(model, "mort_table", "mort_rate", sex=point.sex)),
        "lapse": [0] * past + list(lapse),
        "expense_per_policy": rising(60, 0.03, past),
    }
    claim = {"recovery": list(recovery), "claim_mortality": list(dying)}
    return _claim_rows(
        policy,
        product,
        claim | {"rates": life_table(inception)},
        income=12 * point.benefit_mth,
        management=300 if is_indexed else list(rising(300, 0.03, past)),
        in_claim="claims_benefit",
        on_death="claims_death",
    )


def annuity_uk(point, model="PA_UK_S"):
    ages = pd.RangeIndex(50, 116, name="age")
    policy = {"sex": point.annuitant_sex, "entry_age": point.annuitant_age, "premium_frequency": 0}
    policy |= {"sum_assured": point.annual_income, "guarantee_years": point.guarantee_months // 12}
    youngest = point.dependant_age if point.dependant_present else point.annuitant_age
    policy["term_years"] = 115 - youngest
    product = {"kind": "annuity", "expense_per_policy": rising(30, 0.03)}
    product["indexation"] = 0 if point.escalation_type == "level" else 0.03
    if point.dependant_present:
        policy |= {"second_sex": point.dependant_sex, "second_entry_age": point.dependant_age}
        product["reversion"] = point.dependant_pct
    if point.mort_basis == "table":
        rates = {sex: by_age(model, "mort_table", "mort_rate", sex=sex) for sex in "MF"}
        product |= {
            "mortality": life_table(**rates).query("age < 115"),  # its limiting age
            "mortality_factor": 0.8 * point.rating_multiplier,
            "mortality_improvement": pd.Series(np.interp(ages, [90, 110], [0.0125, 0]), ages),
            "mortality_base_year": 2023,  # which the notes leave open, and the first month shows
        }
    else:  # he dies in month 16, but a yearly rate of 1 can only mean month 12
        dead = pd.Series(ages > point.annuitant_age, ages, float)
        product["mortality"] = life_table(M=dead, F=0 * dead)
    if point.vp_pct and point.vp_basis == "first_death":
        # Death returns what is left of the protected price, here as in the middle of each year.
        income = rising(point.annual_income, product["indexation"])
        left = point.vp_pct * point.purchase_price - (income.cumsum() - income * 0.625)
        product["covers"] = [SUM | {"on": "death", "factor": list(left.clip(0) / income)}]
    columns = {"annuities": "annuity_payments", "death_benefits": "claims_vp + claims_prop"}
    return [Row(policy, product, columns | {"expenses": "expenses"})]


# France


def borrower_fr(point, model="ADE_FR_S"):
    dying = interpolated(by_age(model, "mort_table", "mort_rate", sex=point.sex))
    inception = interpolated(
        by_age(model, "itt_inception_table", "itt_inception_rate", sex=point.sex)
    )
    franchise = table(model, "franchise_table").set_index("franchise_days")["franchise_factor"]
    capital, rate = point.capital_initial * point.quotite, point.loan_rate_annual / 12
    instalment = capital * rate / (1 - (1 + rate) ** -point.loan_term_months)
    premium_rate = point.premium_rate_annual
    if point.premium_basis == "capital_restant_du":  # Prudens keeps the first year's premium
        scale = table(model, "crd_rate_table").set_index("age")["crd_rate"]
        premium_rate = interpolated(scale)[point.entry_age]
    past, policy = _dates(
        point.entry_age,
        point.loan_term_months,
        in_claim=point.status != "healthy",
        claim_months=point.claim_duration_months,
    )
    borrowed = instalment * (1 - (1 + rate) ** -policy["term_months"]) / rate
    policy |= {"sum_assured": borrowed, "premium": capital * premium_rate}
    ends = table(model, "itt_termination_table")
    claim = {
        "rates": life_table(inception * franchise[point.franchise_days]),
        "end_age": point.itt_ipt_end_age,
        # After three years 65% of claims end, and the others are for good.
        "recovery": [*ends["itt_recovery_rate"], 0.65, 0],
        "claim_mortality": list(ends["itt_mort_rate"]),
    }
    # Total loss of autonomy pays as death does.
    ending = either(dying, 0.1 * dying * (point.ptia_end_age > AGES))
    if point.status == "ipt":
        claim |= {"recovery": 0, "claim_mortality": None}
        ending = dying * np.where(point.itt_ipt_end_age > AGES, 3, 1)
    product = {
        "covers": [SUM | {"on": "death", "schedule": "loan"}],
        "loan_rate": point.loan_rate_annual,
        "mortality": life_table(ending),
        "lapse": [0] * past + lapses(model),
        "expense_per_policy": rising(30, 0.018, past),
    }
    return _claim_rows(
        policy,
        product,
        claim,
        income=12 * instalment * point.income_loss_ratio,
        management=list(rising(250, 0.018, past)),
        in_claim="claims_itt + claims_ipt",
        on_death="claims_death + claims_ptia",
    )


# Germany. These models work out their own premiums, which are policy data to Prudens.


def _german_terms(model, point, years_in_force):
    """The policy's row, the loading for its instalments, and the lapse rates."""
    frequency = table(model, "freq_loading_table").set_index("prem_freq").loc[point.prem_freq]
    policy = {
        "sex": point.sex,
        "entry_age": point.issue_age,
        "issue_date": issued(12 * years_in_force),
        "term_years": point.policy_term,
        "premium_term_years": point.prem_term,
        "premium_frequency": frequency["instalments"] if point.prem_term > 1 else 0,
        "sum_assured": point.sum_assured,
        "premium": results(model, point.point_id)["premiums"].iloc[0] * frequency["instalments"],
    }
    return policy, frequency["prem_freq_load"], [*lapses(model)[: point.policy_term - 1], 0]


def term_de(point, model="RLV_DE_S"):
    policy, loading, lapse = _german_terms(model, point, point.duration_y)
    gross = results(model, point.point_id)["prem_gross"].iloc[0]
    all_premiums = point.prem_term * gross * max(policy["premium_frequency"], 1) / loading
    if point.lives == 2:
        policy |= {"second_sex": point.sex, "second_entry_age": point.issue_age2}
    shares = table(model, "benefit_schedule").query(f"schedule_id == '{point.benefit_schedule_id}'")
    shares = shares.set_index("policy_year")["benefit_factor"].loc[: point.policy_term]
    uplift = table(model, "nvg_schedule").query(f"nvg_id == '{point.nvg_schedule_id}'")
    uplift = uplift.set_index("policy_year")["sum_uplift"].loc[: point.policy_term]
    # Each increase is a cover, which leaves out the suicides (3%) of its first three years.
    covers = [
        SUM | {"on": "death", "schedule": shares}
        | {"factor": [0] * (year - 1) + [0.97 * added] * 3 + [added]}
        for year, added in uplift.diff().fillna(1).items()
        if added
    ]  # fmt: skip
    rates = by_age(model, "mort_table", "mort_rate", sex=point.sex, smoker=point.smoker)
    product = {
        "covers": covers,
        "mortality": life_table(rates),
        "mortality_factor": point.rating_factor,
        "lapse": lapse,
        "commission_per_sum_assured": first_commission(0.02 * all_premiums, point.sum_assured),
        "commission": [0, 0.01],
        "acquisition_per_policy": 0.005 * all_premiums,
        "expense_per_premium": 0.03,
        "expense_per_sum_assured": (rising(0.0003, 0.02) * shares * uplift).dropna(),
        "expense_per_claim": 250,
    }
    columns = COSTS | {"commission": "commissions", "claim_expenses": "expenses"}
    return [Row(policy, product, columns | {"death_benefits": "claims_death"})]


def endowment_de(point, model="KLV_DE_S"):
    """The guaranteed benefits alone: lifelib's surplus comes from declared rates."""
    policy, loading, lapse = _german_terms(model, point, point.duration_init)
    costs = table(model, "cost_table").iloc[0]
    all_premiums = point.prem_term * policy["premium"]
    all_premiums /= 1 if point.unterjaehrig_form == "echt" else loading
    rates = {sex: by_age(model, "mort_table", "mort_rate_1st", sex=sex) for sex in "MF"}
    tariff = (rates["M"] + rates["F"]) / 2
    product = {
        "covers": [
            SUM | {"on": "death", "factor": [0.98 * point.death_ratio] * 3 + [point.death_ratio]},
            SUM | {"on": "maturity"},
        ],
        "mortality": life_table(tariff),
        "mortality_factor": 0.75 * rates[point.sex] / tariff,
        "technical_rate": point.rechnungszins,
        "zillmer": point.zillmer_on * costs["alpha_rate"] * all_premiums / point.sum_assured,
        "lapse": lapse,
        "surrender_factor": list(1 - table(model, "lapse_table")["storno_rate"]),
        "commission_per_sum_assured": first_commission(
            costs["comm_init_rate"] * all_premiums, point.sum_assured
        ),
        "commission": [0, costs["comm_renew_rate"]],
        "acquisition_per_policy": costs["acq_expense"],
        "expense_per_policy": rising(costs["maint_expense"], costs["expense_infl"]),
        "expense_per_claim": costs["claim_expense"],
    }
    columns = COSTS | {"commission": "commissions", "claim_expenses": "expenses"}
    columns |= {"death_benefits": "claims_death", "surrenders": "claims_lapse"}
    return [Row(policy, product, columns | {"maturities": "claims_maturity"})]


MODELS = {
    "Term_UK_S": term_uk,
    "CI_UK_S": critical_illness_uk,
    "IP_UK_S": income_protection_uk,
    "PA_UK_S": annuity_uk,
    "ADE_FR_S": borrower_fr,
    "RLV_DE_S": term_de,
    "KLV_DE_S": endowment_de,
}
