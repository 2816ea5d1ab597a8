"""Each design and simplification of the risk margin is set beside the full projection."""

from collections.abc import Iterator, Mapping

import pandas as pd

from prudens.analysis.risk_margin.designs import Design, MarginInputs, designs, percent
from prudens.capital.risk_margin.methods import METHODS, MethodRefused, ReferencePortfolio
from prudens.capital.risk_margin.settings import Method
from prudens.rules.capital import COST_OF_CAPITAL
from prudens.settings.analysis import AlternativeSettings
from prudens.tables.analysis import ALTERNATIVE, FULL, SIMPLIFICATION

SHIFT_BP = 100


def side_by_side(
    today: MarginInputs,
    down: MarginInputs | str,
    up: MarginInputs | str,
    given: AlternativeSettings,
    caveats: Mapping[str, str],
) -> pd.DataFrame:
    """Return the table `risk_margin_alternatives`: each margin today, and with rates down and up.

    Text in place of `down` or `up` says why the policies cannot be valued at those rates.
    `caveats` holds further notes, by the name of the design.
    """
    portfolio, moved = today.portfolio, {"down": down, "up": up}
    full, *simplifications = _methods(portfolio)
    kinds = {
        FULL: [full],
        ALTERNATIVE: list(designs(given, portfolio.regime)),
        SIMPLIFICATION: simplifications,
    }
    rows = pd.DataFrame(
        {"kind": kind, **_row(design, today, moved, caveats.get(design.name))}
        for kind, of_kind in kinds.items()
        for design in of_kind
    )
    # A change relative to a margin that is not positive would mislead by its sign.
    base = rows["risk_margin"].where(rows["risk_margin"] > 0)
    return rows.assign(
        position=rows.index + 1,
        against_full=rows["risk_margin"] / base.iloc[0] - 1,
        change_down=rows["risk_margin_down"] / base - 1,
        change_up=rows["risk_margin_up"] / base - 1,
    )


def _row(
    design: Design, today: MarginInputs, moved: Mapping[str, MarginInputs | str], caveat: str | None
) -> dict[str, object]:
    amounts = dict.fromkeys(("risk_margin", "risk_margin_down", "risk_margin_up"), float("nan"))
    notes = [caveat] if caveat else []
    if isinstance(margin := _margin(design, today), str):
        notes.append(margin)
    else:
        amounts["risk_margin"] = margin
        for way, inputs in moved.items():
            if isinstance(margin := _margin(design, inputs), str):
                notes.append(f"With rates {SHIFT_BP} bp {way}: {margin}")
            else:
                amounts[f"risk_margin_{way}"] = margin
    if any(amount < 0 for amount in amounts.values()):
        notes.append("A negative amount is no margin: on these policies the design is not prudent.")
    names = {"alternative": design.name, "label": design.label, "parameters": design.parameters}
    return {**names, **amounts, "note": " ".join(notes) or None}


def _margin(design: Design, inputs: MarginInputs | str) -> float | str:
    """Return the design's margin, or the reason why there is none."""
    try:
        return inputs if isinstance(inputs, str) else design.margin(inputs)
    except MethodRefused as refusal:
        return str(refusal)


def _methods(portfolio: ReferencePortfolio) -> Iterator[Design]:
    """Yield the full projection, and then its four simplifications."""
    rate = percent(COST_OF_CAPITAL.under(portfolio.regime).value)
    shares = sorted(portfolio.shares_of_best_estimate.items())
    listed = ", ".join(f"{percent(share)} for line {line}" for line, share in shares)
    yield _method(
        "full",
        "Full projection",
        f"A cost of capital of {rate}, on the basic curve, under the rules of {portfolio.regime}.",
    )
    yield _method(
        "risk_drivers", "Method 1: risk drivers", "Each life charge runs off with its driver."
    )
    yield _method(
        "proportional", "Method 2: proportional", "Today's SCR runs off with the best estimate."
    )
    yield _method(
        "duration", "Method 3: duration", f"{rate} of today's SCR times the modified duration."
    )
    yield _method(
        "percentage",
        "Method 4: percentage",
        f"A share of the best estimate: {listed or 'none is given under [risk_margin]'}.",
    )


def _method(name: Method, label: str, parameters: str) -> Design:
    return Design(name, label, parameters, lambda v: METHODS[name](v.portfolio).total)
