"""With discretionary benefits, the tree has a net charge beside each gross one (Art. 206)."""

from dataclasses import replace

from prudens.capital.absorption import NET
from prudens.lineage.figure import Figure, Tree

_CHARGES = ("bscr", "diversification", "life", "health", "market", "default")
_CHOSEN_BY_NET_CHARGE = {"life.lapse": "Art. 142(7)", "market.interest": "Art. 165(2)"}


def with_net_charges(declared: Tree) -> dict[str, Figure]:
    """Return the declared figures with a net charge added for each gross one.

    The rules of lapse, interest rate and currency risk then say that the net charge picks the
    scenario.
    """
    figures = dict(declared)
    figures |= {
        NET + item: _net_figure(each) for item, each in declared.items() if _is_charge(item)
    }
    for item, article in _CHOSEN_BY_NET_CHARGE.items():
        rule = "That of the scenario with the largest net charge:"
        figures[item] = Figure(item, article, rule, declared[item].parts, rests_on=(NET + item,))
    figures["market.currency"] = replace(
        declared["market.currency"],
        rule="For each currency, the rise or the fall, whichever is larger net, summed:",
    )
    return figures


def _is_charge(item: str) -> bool:
    return item.partition(".")[0] in _CHARGES


def _net_figure(gross: Figure) -> Figure:
    def net(items: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(NET + item if _is_charge(item) else item for item in items)

    return replace(
        gross,
        item=NET + gross.item,
        article="Art. 206(2)",
        rule=gross.rule if gross.parts else f"As {gross.item}, but future bonuses may react.",
        parts=net(gross.parts),
        details=(),
        rests_on=net(gross.rests_on),
    )
