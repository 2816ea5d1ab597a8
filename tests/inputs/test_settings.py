from datetime import date

import pytest

from prudens.errors import InputError
from prudens.inputs.files import InputFile
from prudens.inputs.settings import read_settings
from prudens.quarter import Quarter

GENERAL = """
[undertaking]
name = "Made-up Life"
country = "AT"
currency = "EUR"
[curves.EUR]
source = "swaps"
cra_bp = 10
"""


def read(own=""):
    files = [("prudens.toml", GENERAL), ("inputs/2025Q4/prudens.toml", own)]
    return read_settings([InputFile(name, text.encode()) for name, text in files], Quarter(2025, 4))


def test_a_quarters_settings_are_laid_over_key_by_key():
    settings = read("[curves.EUR]\ncra_bp = 12")
    assert (settings.curves["EUR"].source, settings.curves["EUR"].cra_bp) == ("swaps", 12)
    assert settings.valuation_date == date(2025, 12, 31)


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ("[curves.EUR]\ncra_pb = 1", "curves.EUR.cra_pb is not a setting. Did you mean cra_bp?"),
        ("[valuaton]\nregime = 2027", "valuaton is not a setting. Did you mean valuation?"),
        ("[curves.EUR.liquidity]\nreson = 'x'", "Did you mean reason?"),
        ("[curves.EUR]\nufr = 3.3", "curves.EUR.ufr = 3.3: Input should be less than"),
        ("[valuation]\ndate = 2025-06-30", "2025-06-30, which is not in 2025Q4"),
        ("[valuation\n", "is not valid TOML"),
    ],
)
def test_errors_name_the_file_and_the_key(own, message):
    with pytest.raises(InputError) as refusal:
        read(own)
    assert message in str(refusal.value)
    assert str(refusal.value).startswith("inputs/2025Q4/prudens.toml")
