"""Reads a return from a stored version, and holds it to every check."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from pipeline.filing.arelle import NO_TAXONOMY, read_by_arelle
from pipeline.releases import release_of
from pipeline.stored import StoredVersion
from pipeline.version import code_version
from prudens.errors import InputError, PrudensError
from prudens.filing import validation
from prudens.filing.placing import placed
from prudens.filing.taxonomy import Taxonomy, taxonomy_for
from prudens.filing.xbrl.facts import text_warnings
from prudens.filing.xbrl.instance import filed_templates, instance
from prudens.filing.xbrl.stand_in import stand_in_package
from prudens.stage import Stage
from prudens.tables.audit import TEMPLATE_ENTRIES, TEMPLATES
from prudens.warehouse.drafts import scratch_folder

MISSING_FACTS, MISSING_LEI = "missing facts", "LEI"
NO_LEI = (
    "A return names the insurer by its legal entity identifier, and this version has none. "
    "Add `lei` under [undertaking] in prudens.toml, and close the quarter again."
)


@dataclass(frozen=True)
class StoredReturn:
    """The quarterly or the annual return of a version. Nothing is valued again."""

    version: StoredVersion
    module: str
    """qrs for the quarterly return, or ars for the annual one."""

    def __post_init__(self) -> None:
        run = self.version.run
        close = f"`prudens run {run.quarter}`"
        if run.stage is not Stage.CAPITAL:
            raise PrudensError(
                f"{self.version} stops at {run.stage}, and so has no templates. "
                f"Close it with {close}, without --until."
            )
        if TEMPLATE_ENTRIES.name not in run.tables:
            raise PrudensError(
                f"{self.version} was closed by {release_of(run)}, which did not store a whole "
                f"return. Close it again with {close}, after `prudens reopen` if it is signed."
            )

    @cached_property
    def taxonomy(self) -> Taxonomy:
        """Return the taxonomy of the valuation date, under the rules that the version applied."""
        settings = self.version.settings
        return taxonomy_for(settings.valuation_date, settings.regime)

    @property
    def tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the two tables in which the close stored the cells of every return."""
        return self.version.frame(TEMPLATES.name), self.version.frame(TEMPLATE_ENTRIES.name)

    @cached_property
    def cells(self) -> pd.DataFrame:
        """Return the cells of this return."""
        return placed(*self.tables, self.taxonomy, self.module)

    @property
    def templates(self) -> list[str]:
        """Return the templates that it reports."""
        return filed_templates(self.cells, self.taxonomy, self.module)

    def instance(self, release: str) -> bytes:
        """Return the XBRL instance, which names this release of Prudens as its writer."""
        settings = self.version.settings
        if (lei := settings.undertaking.lei) is None:
            raise PrudensError(NO_LEI)
        day, currency = settings.valuation_date, settings.undertaking.currency
        return instance(self.cells, self.taxonomy, self.module, lei, day, currency, release)


@dataclass(frozen=True)
class CheckedReturn:
    """A return's instance, if one could be written, and what the checks found."""

    instance: bytes | None
    rules: pd.DataFrame
    """The results of EIOPA's validation rules."""
    findings: pd.DataFrame
    """What else is wrong, in the same columns: missing facts, and faults of the XBRL."""

    @property
    def results(self) -> pd.DataFrame:
        """Return the findings and the rules' results together."""
        return pd.concat([self.findings, self.rules], ignore_index=True).fillna("")

    @property
    def is_fit(self) -> bool:
        """Return whether nothing that blocks has failed."""
        return validation.blocking(self.results).empty


def checked(
    stored: StoredReturn, missing: list[str], by_arelle: bool, packages: list[Path]
) -> CheckedReturn:
    """Return the instance with the results of all checks. `missing` describes the missing facts.

    Arelle reads it against the taxonomy packages, or against a stand-in if there are none.
    """
    settings = stored.version.settings
    day, currency = settings.valuation_date, settings.undertaking.currency
    rules = validation.validate(stored.cells, stored.taxonomy, stored.module, day, currency)
    found = [(MISSING_FACTS, "error", line) for line in missing]
    found += [("XBRL", "warning", str(problem)) for problem in text_warnings(stored.cells)]
    content = None
    if settings.undertaking.lei is None:
        found.insert(0, (MISSING_LEI, "error", NO_LEI))
    else:
        try:
            content = stored.instance(code_version())
        except InputError as error:
            found += [("XBRL", "error", str(problem)) for problem in error.problems]
    if content and by_arelle:
        found += _arelles_findings(stored, content, packages)
    findings = pd.DataFrame(found, columns=["rule", "severity", "message"])
    findings = findings.assign(status=validation.FAILED, evaluations=1, failures=1)
    return CheckedReturn(content, rules, findings.reindex(columns=rules.columns, fill_value=""))


def _arelles_findings(
    stored: StoredReturn, content: bytes, packages: list[Path]
) -> list[tuple[str, str, str]]:
    with scratch_folder() as folder:
        if not packages:
            packages = [folder / "stand-in.zip"]
            stand_in = stand_in_package(stored.taxonomy, stored.module, stored.templates)
            packages[0].write_bytes(stand_in)
        with read_by_arelle(content, packages) as reading:
            findings = reading.findings
    if findings and findings[0] == NO_TAXONOMY:
        raise PrudensError(
            f"Arelle could not load {stored.taxonomy.entry_points[stored.module]} from "
            f"{', '.join(map(str, packages))}, and so has checked nothing. Give the package of "
            f"taxonomy {stored.taxonomy.version}, with its external files. No file is written."
            + "".join(f"\nArelle says: {each.message}" for each in findings[1:3])
        )
    return [
        (f"Arelle {code}", "error" if blocks else "warning", message)
        for code, message, blocks in findings
    ]
