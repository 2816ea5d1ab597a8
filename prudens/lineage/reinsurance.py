"""The figures of reinsurance: the recoverables, the reinsurers, and the losses that they take."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from prudens.capital.health.module import loss_items
from prudens.capital.solvency import REPORTED
from prudens.lineage.figure import Figure
from prudens.rules.default import MITIGATION_WEIGHT, REINSURANCE_LOSS_RATE

_RECOVERABLE_PARTS = {
    "recoverable_before_default": (
        "before_default",
        "Art. 41",
        "The reinsurer's expected payments and commission less its premiums, discounted by month.",
    ),
    "default_adjustment": (
        "default_adjustment",
        "Art. 42",
        f"For each year, the chance of default in it times {REINSURANCE_LOSS_RATE.value:.0%} of "
        "the value still to come, if that is above 0.",
    ),
}


def with_reinsurance(declared: dict[str, Figure]) -> dict[str, Figure]:
    """Return the declared figures with the rules and sources that reinsurance changes."""
    changed = [
        replace(
            declared["default.type1"],
            rule="A multiple of the standard deviation of the loss if the banks, any "
            "counterparties to derivatives, and these reinsurers default:",
            parts=("loss_given_default.*",),
        )
    ]
    for item, figure in declared.items():
        if item.startswith(("life.", "health.", "mcr_volume.")) and figure.rule:
            rule = f"After reinsurance. {figure.rule}"
            changed.append(replace(figure, rule=rule, rests_on=(*figure.rests_on, "recoverables")))
    for business in "life", "unit_linked", "health_slt", "health_nslt":
        item = f"assets.recoverables.{business}"
        changed.append(Figure(item, "Dir. Art. 81", rests_on=("recoverables",)))
    return declared | {figure.item: figure for figure in changed}


def recoverable_figures(reinsurance_results: pd.DataFrame) -> Iterator[Figure]:
    """Yield the recoverables in all and by treaty, each treaty's with its default adjustment."""
    if reinsurance_results.empty:
        return
    by_treaty = reinsurance_results.groupby("treaty").sum()
    items = tuple(f"recoverables.{treaty}" for treaty in by_treaty.index)
    own = Figure("recoverables", "Dir. Art. 81", combination="sum", asset="reinsurance_results")
    total = by_treaty["recoverable"].sum()
    yield replace(own, parts=items, rests_on=("best_estimate",), amount=total)
    for item, amounts in zip(items, by_treaty.to_dict("records"), strict=True):
        parts = [
            Figure(f"{item}.{name}", article, rule, amount=amounts[column], asset=own.asset)
            for column, (name, article, rule) in _RECOVERABLE_PARTS.items()
        ]
        names = tuple(part.item for part in parts)
        yield replace(own, item=item, parts=names, amount=amounts["recoverable"])
        yield from parts


def reinsurer_figures(reinsurer_exposures: pd.DataFrame) -> Iterator[Figure]:
    """Yield each reinsurer's loss given default, and its risk-mitigating effect."""
    for row in reinsurer_exposures[reinsurer_exposures["basis"] == REPORTED].to_dict("records"):
        effect = Figure(
            f"risk_mitigating_effect.{row['reinsurer']}",
            "Art. 196",
            "The rise in life and health underwriting risk if its treaties did not exist.",
            amount=row["risk_mitigating_effect"],
            asset="reinsurer_exposures",
        )
        yield effect
        yield Figure(
            f"loss_given_default.{row['reinsurer']}",
            "Art. 192(2)",
            f"{REINSURANCE_LOSS_RATE.value:.0%} of the sum of its recoverables and "
            f"{MITIGATION_WEIGHT.value:.0%} of this effect, if above 0:",
            (effect.item,),
            rests_on=("recoverables",),
            note=f"Its recoverables are {row['recoverable']:,.0f}, and its chance of default is "
            f"{100 * row['default_probability']:.3g}%.",
            amount=row["loss_given_default"],
            asset="reinsurer_exposures",
        )


def ceded_loss_figures(ceded_charges: pd.DataFrame) -> Iterator[Figure]:
    """Yield what reinsurance adds to each stress's loss, beside the products' gross losses."""
    is_total = ceded_charges["reinsurer"].isna() & (ceded_charges["basis"] == REPORTED)
    changes: dict[str, float] = {}
    for row in ceded_charges[is_total].to_dict("records"):
        for stress, item in loss_items(row["line_of_business"]).items():
            changes[item] = changes.get(item, 0.0) - row[f"loss_{stress}"]
    for item, change in changes.items():
        yield Figure(f"{item}.(reinsurance)", amount=change, asset="ceded_charges")
