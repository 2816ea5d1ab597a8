import re
from pathlib import Path

import pytest

from tests.manual import settings, tables

ROOT = Path(__file__).parents[2]
SECTIONS = list(settings.sections())


@pytest.mark.parametrize("written", [settings, tables], ids=["settings", "tables"])
def test_a_generated_page_is_current(written):
    assert written.PAGE.read_text(encoding="utf-8") == written.page(), "Run python -m tests.manual"


def test_every_setting_has_a_description():
    missing = [path for path, _, _, description in SECTIONS if not description]
    for path, _, model, _ in SECTIONS:
        described = settings.docstrings(model)
        missing += [f"{path}.{key}" for key in settings.keys(model) if key not in described]
    assert not missing, "Write a docstring under each of these fields"


@pytest.mark.parametrize(
    "row",
    [
        "| `tax_rate` | number from 0 and below 1 | – |",
        "| `currency` | currency code | required |",
        "| `close_after_days` | whole number from 1 up to 59 | `20` |",
        '| `link` | `"identity"` or `"logit"` | `"identity"` |',
        "### `[[products.NAME.covers]]`",
    ],
)
def test_the_page_of_settings_gives_kinds_bounds_and_defaults(row):
    assert row in settings.PAGE.read_text(encoding="utf-8")


def test_links_lead_somewhere():
    for doc in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", doc.read_text(encoding="utf-8")):
            assert (doc.parent / target).exists(), f"{doc.name} links to {target}"


def test_no_text_follows_a_fence():
    """Such a fence does not close its block, which then swallows the text up to the next."""
    for doc in (ROOT / "docs").rglob("*.md"):
        assert not re.search(r"(?m)^ *``` +\S", doc.read_text(encoding="utf-8")), doc.name


def test_messages_and_comments_name_pages_that_exist():
    for package in ("pipeline", "assets", "quality", "prudens", "benchmarks", "scripts"):
        for file in (ROOT / package).rglob("*"):
            if file.suffix in {".py", ".toml", ".md"}:
                for page in re.findall(r"docs/[\w/-]+\.md", file.read_text(encoding="utf-8")):
                    assert (ROOT / page).exists(), f"{file} names {page}"
