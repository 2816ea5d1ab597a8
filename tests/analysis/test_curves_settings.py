"""Asking for sensitivities, and the examples that do."""

import tomllib

import pytest
from pydantic import ValidationError

from prudens.examples.workspace import write_example
from prudens.settings.analysis import SensitivitySettings


@pytest.mark.parametrize("keys", [{"currencies": ["EUR"]}, {"va_bp_2027": {"EUR": 20}}])
def test_a_key_without_its_switch_is_refused(keys):
    with pytest.raises(ValidationError, match="applies only with"):
        SensitivitySettings(**keys)


@pytest.mark.parametrize(("policies", "is_on"), [(20_000, True), (20_001, False)])
def test_a_large_example_has_them_commented_out(tmp_path, policies, is_on):
    write_example("belgrade", tmp_path, policies)
    text = (tmp_path / "prudens.toml").read_text(encoding="utf-8")
    assert "rules_2027 = true" in text
    switches = dict.fromkeys(("curves", "risk_margin", "rules_2027"), True)
    assert tomllib.loads(text).get("sensitivities") == (switches if is_on else None)
