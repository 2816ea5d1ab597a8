"""A reinsurer's default would cost the recoverables, and give back the risk that it has taken."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from prudens.capital.default import reinsurer_loss
from prudens.capital.risk_margin.run_off import Reinsurer, RunOff, run_off_by_line
from prudens.capital.solvency import basis_figures_from
from prudens.reinsurance.recoverables import recoverables_by
from prudens.reinsurance.retained import retained_losses
from prudens.reinsurance.settings import TreatySettings, treaties_by_reinsurer
from prudens.tables.holdings.risks import ASSET_CHARGES
from prudens.tables.table import Table


@dataclass(frozen=True, eq=False)
class CededRisks:
    """These tables give underwriting risk after reinsurance, today or in the run-off."""

    table: Table
    """The declaration of `gross`: `life_charges` or `life_run_off`."""
    gross: pd.DataFrame
    ceded: pd.DataFrame
    health_volumes: pd.DataFrame
    volumes_without_reinsurer: pd.DataFrame

    def retained(self, without: str | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the losses and health volumes after all treaties, but for one reinsurer's."""
        volumes = self.health_volumes
        if without is not None:
            volumes = self.volumes_without_reinsurer
            volumes = volumes[volumes["reinsurer"] == without]
        return retained_losses(self.table, self.gross, self.ceded, without), volumes


def reinsurer_exposures(
    treaties: Mapping[str, TreatySettings], recoverables: pd.DataFrame, risks: CededRisks
) -> pd.DataFrame:
    """Return the table `reinsurer_exposures`.

        risk-mitigating effect = max(0, underwriting risk without its treaties − that with them)

    Underwriting risk is the life module plus the health module, before bonuses absorb (Art. 196).
    """
    rows, retained = [], dict(_underwriting_risk(*risks.retained()))
    for reinsurer, names in treaties_by_reinsurer(treaties).items():
        if not recoverables["treaty"].isin(names).any():
            continue
        for basis, without in _underwriting_risk(*risks.retained(without=reinsurer)):
            by_treaty = recoverables_by(recoverables, "treaty", basis)
            recoverable = sum(by_treaty.get(name, 0.0) for name in names)
            effect = max(0.0, without - retained[basis])
            rows.append(
                {
                    "basis": basis,
                    "reinsurer": treaties[names[0]].reinsurer,
                    "recoverable": recoverable,
                    "risk_mitigating_effect": effect,
                    "loss_given_default": float(reinsurer_loss(recoverable, effect)),
                    "default_probability": treaties[names[0]].default_probability,
                }
            )
    return pd.DataFrame(rows)


def _underwriting_risk(lines: pd.DataFrame, volumes: pd.DataFrame) -> Iterator[tuple[str, float]]:
    """Yield each basis with its life module plus its health module."""
    for basis, rows in lines.groupby("basis", sort=False):
        charges = basis_figures_from(rows, ASSET_CHARGES.empty(), volumes).charges
        yield str(basis), charges["life"] + charges.get("health", 0.0)


def reinsured_run_off(
    treaties: Mapping[str, TreatySettings],
    risks: CededRisks,
    cash_flows: pd.DataFrame,
    claims_provisions: pd.DataFrame,
) -> dict[int, RunOff]:
    """Return each line's run-off after reinsurance, with its reinsurers (Art. 38(1)(c))."""

    def run_off(without: str | None = None) -> dict[int, RunOff]:
        losses, volumes = risks.retained(without)
        return run_off_by_line(losses, cash_flows, claims_provisions, volumes)

    lines = run_off()
    reinsurers: dict[int, dict[str, Reinsurer]] = {line: {} for line in lines}
    for name, ceded in risks.ceded.groupby("reinsurer"):
        [terms, *_] = (each for each in treaties.values() if each.single_name == name)
        for line, without in run_off(without=str(name)).items():
            own, years = ceded[ceded["line_of_business"] == line], len(without.best_estimate)
            by_year = np.bincount(own["year"].to_numpy(np.int64), own["recoverable"], years)
            recoverable = by_year[:years].astype(float)
            reinsurers[line][str(name)] = Reinsurer(terms.default_probability, recoverable, without)
    return {line: replace(each, reinsurers=reinsurers[line]) for line, each in lines.items()}
