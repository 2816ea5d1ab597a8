"""Technical provisions: the best estimate and the risk margin."""

import pandas as pd

from assets.step import Outputs, step
from prudens.capital.balance import balance_items
from prudens.capital.operational import premium_charge
from prudens.capital.risk_margin import allocate, projected_scrs, risk_margin
from prudens.capital.run_off import run_off_from
from prudens.curves.tabulated import curve_from
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.capital import PROVISIONS, SCR_PROJECTION


@step(Stage.PROVISIONS, PROVISIONS, SCR_PROJECTION)
def add_risk_margin(
    settings: Settings, life_run_off: pd.DataFrame, curves: pd.DataFrame, balance: pd.DataFrame
) -> Outputs:
    """Projects every future SCR, prices the capital, and adds it to each line's best estimate."""
    discount = curve_from(curves, settings.undertaking.currency, "basic").discount
    scrs = projected_scrs(run_off_from(life_run_off), premium_charge(balance_items(balance)))
    total = risk_margin(scrs["scr"], discount, settings.regime)

    lines = {
        int(line): run_off_from(life_run_off[life_run_off["line_of_business"] == line])
        for line in sorted(life_run_off["line_of_business"].unique())
    }
    provisions = pd.DataFrame(
        {
            "best_estimate": {line: run_off.best_estimate[0] for line, run_off in lines.items()},
            "risk_margin": allocate(total, lines, discount, settings.regime),
        }
    ).reset_index(names="line_of_business")
    provisions["technical_provisions"] = provisions["best_estimate"] + provisions["risk_margin"]
    projection = pd.DataFrame(scrs).rename_axis(index="year", columns="item").stack()

    currency = settings.undertaking.currency
    return Outputs(
        {
            PROVISIONS: provisions,
            SCR_PROJECTION: pd.Series(projection, name="amount").reset_index(),
        },
        {
            "Risk margin": f"{total:,.0f} {currency}",
            "Technical provisions": f"{provisions['technical_provisions'].sum():,.0f} {currency}",
        },
    )
