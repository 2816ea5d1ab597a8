"""Lists the settings, tables and files that a result rests on, with their hashes."""

import json
from collections.abc import Collection, Iterable

from pipeline.audit.explain.layout import (
    GAP,
    StyledLine,
    StyledLines,
    columns,
    heading,
    one_line,
    paragraph,
)
from pipeline.releases import is_by_this_code, release_of
from pipeline.stored import StoredVersion
from prudens.errors import PrudensError
from prudens.inputs.settings import flattened

SHORT_HASH = 16
# The tables under prudens.toml that matter once a figure rests on a computed table.
_SECTIONS = {
    "curves": ("curves",),
    "lapse_forecast": ("lapse",),
    "policy_results": ("products", "scenarios"),
    "health_exposures": ("products",),
    "ceded_charges": ("reinsurance",),
    "recoverables": ("reinsurance",),
    "reinsurance_results": ("reinsurance",),
    "provisions": ("risk_margin",),
}


def sources(
    version: StoredVersion, assets: Iterable[str], width: int, product: str | None = None
) -> StyledLines:
    """Yield the lines on the settings, tables and files that the tables `assets` rest on.

    With `product`, the settings of the other products are left out.
    """
    upstream = _upstream(version, assets)
    yield from _settings(version, upstream, width, product)
    steps = [step for step in version.run.steps if upstream & step.tables.keys()]

    yield from heading("Tables, each computed from those above it")
    rows = [
        (name, step.step, f"{stored.rows:,}", stored.sha256[:SHORT_HASH])
        for step in steps
        for name, stored in step.tables.items()
        if name in upstream and stored.rows and not step.files
    ]
    yield from columns([("table", "step", "rows", "SHA-256 begins")], rows, left={0, 1, 3})

    yield from heading("Files, each kept as store/objects/ and its SHA-256")
    for file in (file for step in steps for file in step.files):
        yield StyledLine(GAP + one_line(file.path))
        yield StyledLine(2 * GAP + file.sha256, "dim")
    yield StyledLine()
    finished = f"{version.run.finished_at:%Y-%m-%d %H:%M} UTC"
    yield from paragraph(f"Computed on {finished} by {release_of(version.run)}.", width)


def _upstream(version: StoredVersion, assets: Iterable[str]) -> set[str]:
    """Return the names of these tables and of all that they are computed from."""
    found, waiting = set(), list(assets)
    while waiting:
        if (name := waiting.pop()) not in found and name in version.run.tables:
            found.add(name)
            waiting += version.step_of(name).parents
    return found


def _settings(
    version: StoredVersion, upstream: Collection[str], width: int, product: str | None
) -> StyledLines:
    wanted = {"undertaking", "valuation"}
    wanted |= {section for table in upstream for section in _SECTIONS.get(table, ())}
    try:
        given = version.settings.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    except PrudensError as error:
        if is_by_this_code(version.run):
            raise
        yield from heading("Settings")
        yield from paragraph(
            f"They are in the table settings. This Prudens says: {error}", width, GAP
        )
        return
    if product:
        given["products"] = {product: given["products"][product]}
    yield from heading("Settings as given; the table settings has the defaults too")
    for section, values in given.items():
        if section not in wanted:
            continue
        by_name = section in ("curves", "products", "reinsurance")
        blocks = {f"{section}.{n}": v for n, v in values.items()} if by_name else {section: values}
        for name, block in blocks.items():
            pairs = (f"{key}={_as_text(value)}" for key, value in flattened(block))
            yield from paragraph(f"[{name}] {', '.join(pairs)}", width, GAP, hang=GAP)


def _as_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
