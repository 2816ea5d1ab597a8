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


def saved(text, encoding):
    file = InputFile("prudens.toml", text.replace("\n", "\r\n").encode(encoding))
    return read_settings([file], Quarter(2025, 4))


@pytest.mark.parametrize(
    ("name", "country", "encoding"),
    [
        ("Измишљени живот", "RS", "utf-8-sig"),
        ("Измишљени живот", "RS", "utf-16"),
        ("Измишљени живот", "RS", "windows-1251"),
        ("Zmyślone Życie", "PL", "windows-1250"),
        ("Izmišljeno životno društvo Čačak", "RS", "windows-1250"),
    ],
)
def test_the_file_as_notepad_saves_it(name, country, encoding):
    text = GENERAL.replace("Made-up Life", name).replace("AT", country)
    assert saved(text, encoding) == saved(text, "utf-8")
    assert saved(text, encoding).undertaking.name == name


def test_a_code_page_in_doubt_is_refused_unless_only_comments_depend_on_it():
    assert saved(GENERAL + "# Čačak", "windows-1250") == saved(GENERAL, "utf-8")
    with pytest.raises(InputError, match="could be in Windows-1250 or Windows-1252"):
        saved(GENERAL.replace("Made-up", "Čačak"), "windows-1250")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("source = “swaps”", "line 2 (source) has curly quotes"),
        ("ufr = 0,033", "line 2 (ufr) has a comma in a number. Write 1234.5"),
        ("ufr = 3.3%", "line 2 (ufr) has a percent sign. Write 3.3% as 0.033"),
        ("ufr\u00a0= 0.033", "has a non-breaking or invisible space"),
        ("source = swaps", "line 2 (source) has text without quotes"),
        ("date = 31.12.2025", "Write it as 2018-12-31"),
        ("rates = [0,05, 0,04]", "Write a list as [0.05, 0.1]"),
        ("rates = [0,9, 0,1]", "line 2 (rates) could hold decimal commas"),
        ("rates = [0, 0,5, 1]", "line 2 (rates) could hold decimal commas"),
        ("rates = [0,1]", "line 2 (rates) could hold decimal commas"),
        ("ufr = 3.3", "Write 3.3% as 0.033"),
        ("ufr = '0,033'", "with a decimal point and no quotes"),
        ("source = 'swap'", "curves.EUR.source = 'swap': Input should be 'bonds', 'swaps'"),
    ],
)
def test_a_slip_is_explained(line, message):
    with pytest.raises(InputError) as refusal:
        read(f"[curves.EUR]\n{line}")
    assert message in str(refusal.value)


def test_all_slips_are_listed_at_once_and_text_is_left_alone():
    sound = '[undertaking]\nname = "„Život“ = [0,1] 5%"  # 0,5% “so”\n'
    assert read(sound).undertaking.name == "„Život“ = [0,1] 5%"
    with pytest.raises(InputError) as refusal:
        read(sound + "tax_rate = 0,15\ncountry = “RS”")
    assert [each.cause[:6] for each in refusal.value.problems] == ["line 3", "line 4"]


def test_a_currency_in_another_case_is_laid_over_too():
    assert read("[curves.eur]\ncra_bp = 12").curves["EUR"].source == "swaps"


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ("[inputs.trade]", "inputs.trade is no input that can be mapped. Did you mean trades?"),
        ("[inputs.trades]\nshet = 'a'", "inputs.trades.shet is not a setting. Did you mean sheet?"),
        ("[inputs.trades]\nencoding = 'serbian'", "windows-1250"),
        ("[inputs.trades]\ncolumns.quantiy = 'Q'", "is no column of trades. Did you mean quantity"),
        ("[inputs.trades]\ncolumns.Q = 'quantity'", 'Turn it round: quantity = "Q"'),
        ("[inputs.trades]\nunits.bond_id = 'percent'", "is not a rate or an amount"),
        ("[inputs.bonds]\nunits.coupon_rate = 'pct'", "'percent', 'per_mille', 'basis_points'"),
        ("[inputs.trades.files.'a*']\nconstants.venue = 'x'", "Use one of: exchange, otc"),
        ("[inputs.trades]\ncodes.venue.B = 'bourse'", "inputs.trades.codes.venue.B = 'bourse'"),
    ],
)
def test_a_mapping_is_checked_against_its_table(own, message):
    with pytest.raises(InputError) as refusal:
        read(own)
    assert message in str(refusal.value)
    assert str(refusal.value).startswith("inputs/2025Q4/prudens.toml")
