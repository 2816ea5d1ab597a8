"""`prudens curve`, against EIOPA's euro curves of 31 December 2021."""

import io
import subprocess
import sys

import pandas as pd
import pytest

from pipeline import terminal
from tests.conftest import run_prudens
from tests.processes import PATIENCE_SECONDS

# Par rates in % before the CRA, backed out of the published curve.
SWAPS = {
    1: -0.485, 2: -0.295, 3: -0.145, 4: -0.045, 5: 0.016, 6: 0.074, 7: 0.130, 8: 0.187,
    9: 0.246, 10: 0.303, 11: 0.349, 12: 0.397, 15: 0.492, 20: 0.548,
}  # fmt: skip
EURO = "tenor,rate\n" + "".join(f"{tenor},{rate}%\n" for tenor, rate in SWAPS.items())
AS_EIOPA = "--ufr", "3.6%", "--coupon-frequency", 1, "--cra-bp", 10
YEARS = [1, 10, 20, 30, 60, 100, 150]


@pytest.fixture
def curve(tmp_path):
    def run(text, *options):
        (tmp_path / "rates.csv").write_text(text)
        return run_prudens("curve", tmp_path / "rates.csv", *options)

    return run


def rates_of(result):
    assert result.exit_code == 0, result.output
    return pd.read_csv(io.StringIO(result.stdout), index_col="maturity")


def percent(result, column):
    return pytest.approx((100 * rates_of(result).loc[YEARS, column]).tolist())


def test_the_basic_curve_and_its_shocks(curve):
    result = curve(EURO, *AS_EIOPA)
    assert "0.132807" in result.stderr
    assert percent(result, "spot_rate") == [-0.585, 0.205, 0.456, 1.073, 2.260, 2.793, 3.061]
    assert percent(result, "up") == [0.415, 1.205, 1.456, 2.073, 3.260, 3.793, 4.061]
    assert percent(result, "down") == [-0.585, 0.141, 0.324, 0.776, 1.721, 2.234, 2.449]


def test_the_curve_with_the_va_and_its_shocks(curve):
    result = curve(EURO, *AS_EIOPA, "--va-bp", 3)
    assert "0.132550" in result.stderr
    assert percent(result, "spot_rate") == [-0.555, 0.235, 0.486, 1.098, 2.273, 2.801, 3.066]
    assert percent(result, "up") == [0.445, 1.235, 1.486, 2.098, 3.273, 3.801, 4.066]
    assert percent(result, "down") == [-0.555, 0.171, 0.354, 0.801, 1.734, 2.242, 2.454]


def test_zero_rates_at_the_ufr_give_a_flat_curve(curve):
    rates = rates_of(curve("Rate,Tenor,note\n0.04,5,x\n0.04,0.5,y\n", "--ufr", 0.04))
    assert rates.index.tolist() == list(range(1, 151))
    assert set(rates["spot_rate"]) == set(rates["forward_rate"]) == {0.04}
    assert rates.loc[10, "discount_factor"] == pytest.approx(1.04**-10, abs=1e-10)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("tenor,rate\n1,0.01\n2,x\n", (), "row 3, column rate, value 'x': cannot be read"),
        ("tenor,rate\n1,0.01\n1,0.02\n", (), "row 3, column tenor, value '1': appears twice"),
        ("tenor,rate\n0,0.01\n", (), "row 2, column tenor, value '0'"),
        ("tenor,rate\n1,3.5\n", (), "row 2, column rate, value '3.5'"),
        ("years,rate\n1,0.01\n", (), "column tenor: is missing"),
        ("tenor,rate\n", (), "has no rates"),
        (EURO, ("--ufr", 3.6), "Give it as a decimal"),
        (EURO, ("--convergence-point", 20), "beyond the last tenor"),
        (EURO, ("--alpha", 0.05), "so it does not converge"),
        (EURO, ("--convergence-point", 20.01), "No alpha up to 5"),
        ("tenor,rate\n9,10%\n10,15%\n", ("--alpha", 0.05), "turn negative"),
        ("tenor,rate\n2.5,1%\n", ("--va-bp", 10), "The VA goes on whole years"),
    ],
)
def test_a_refusal_gives_its_cause_and_no_rates(curve, text, options, message):
    result = curve(text, "--ufr", 0.036, *options)
    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr


def test_an_alpha_a_little_too_low_warns(curve):
    result = curve(EURO, *AS_EIOPA, "--alpha", 0.12)
    assert len(rates_of(result)) == 150
    assert "EIOPA allows 1 bp" in result.stderr


def test_a_missing_file_is_refused_and_a_missing_ufr_is_wrong_usage(curve, tmp_path):
    assert "There is no file" in run_prudens("curve", tmp_path / "no.csv", "--ufr", 0.03).stderr
    assert curve(EURO).exit_code == curve(EURO, "--ufr", "high").exit_code == 2


def test_a_terminal_gets_a_table(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    terminal.show_numbers(["maturity", "spot_rate"], [("1", "0.01000")])
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["1", "0.01000"] in lines


def test_help_loads_no_numerical_library():
    probe = "import sys, pipeline.cli; print(*{'numpy', 'pandas', 'dagster'} & set(sys.modules))"
    assert (
        subprocess.check_output(
            [sys.executable, "-c", probe], text=True, timeout=PATIENCE_SECONDS
        ).strip()
        == ""
    )
