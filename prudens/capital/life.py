"""The life underwriting module joins the losses under each stress (Art. 136 to 143).

The stresses themselves, with their shocks and loss formulas, are in `prudens.rules.stresses`.
"""

from collections.abc import Mapping

import numpy as np

from prudens.capital.absorption import worst_scenario
from prudens.capital.aggregation import aggregate
from prudens.rules import stresses
from prudens.rules.capital import LIFE_CORRELATIONS
from prudens.values import Floats

LAPSE_STRESSES = tuple(stress.name for stress in stresses.LAPSE_STRESSES)
_IN_ORDER_OF_CHARGES = (
    "mortality",
    "longevity",
    "disability",
    "catastrophe",
    "expense",
    "revision",
)
STRESSES = (*_IN_ORDER_OF_CHARGES, *LAPSE_STRESSES)
"""The names of the stresses, in the order in which the table `capital` lists their charges."""


def life_charges(
    losses: Mapping[str, Floats], net_losses: Mapping[str, Floats] | None = None
) -> dict[str, Floats]:
    """Return the charges of the stresses, of lapse risk and of the module, shaped like `losses`.

    A stress's charge is its loss. The lapse charge is that of the lapse stress with the largest net
    loss (Art. 142(7)), and without `net_losses` simply the largest. The module is the square-root
    formula on the seven sub-modules (Art. 136).
    """
    charges = {f"life.{stress}": losses[stress] for stress in STRESSES}
    gross, net = ([each[s] for s in LAPSE_STRESSES] for each in (losses, net_losses or losses))
    charges["life.lapse"] = np.choose(worst_scenario(gross, net), gross)
    correlations = LIFE_CORRELATIONS.value
    submodules = {name: charge for name, charge in charges.items() if name in correlations}
    return charges | {"life": aggregate(submodules, correlations)}
