"""Series and exchange rates in their publishers' layouts. All figures are made up."""

import io
import tomllib
import zipfile
from datetime import date

import pandas as pd
import pytest

from prudens.inputs.files import InputFile
from prudens.inputs.presets import presets
from prudens.inputs.reader import read_input
from prudens.settings.sources import SourceSettings
from prudens.tables.catalogue import inputs
from prudens.tables.curves import RATES
from prudens.tables.lapse import MACRO
from prudens.tables.market import BONDS, EXCHANGE_RATES, TRADES
from prudens.tables.mortality import MORTALITY
from tests.inputs.test_published_life_tables import HMD


def read(table, settings="", currency="EUR", **texts):
    files = [
        InputFile(f"inputs/{table.name}/{name}.csv", t if isinstance(t, bytes) else t.encode())
        for name, t in texts.items()
    ]
    source = SourceSettings(**tomllib.loads(settings))
    return read_input(table, files, date(2025, 12, 31), source=source, currency=currency)


def prices(reading):
    assert not reading.errors
    return pytest.approx(dict(zip(reading.rows["currency"], reading.rows["rate"], strict=True)))


def series(reading):
    assert (reading.errors, reading.warnings, reading.account.unread) == ((), (), ())
    rows = reading.rows.drop(columns=["source_file", "source_row"]).set_index("year")
    return {name: rows[name].dropna().round(12).to_dict() for name in rows}


ECB = "Date,USD,JPY,CYP,CZK,\n2025-12-31,1.25,160.0,N/A,25,\n2025-12-30,1.25,160.0,N/A,25,"


@pytest.mark.parametrize(
    ("settings", "currency", "expected"),
    [
        ("", "EUR", {"USD": 0.8, "JPY": 0.00625, "CZK": 0.04}),
        ("", "CZK", {"USD": 20, "JPY": 0.15625, "EUR": 25}),
        ('columns.rate = "USD"\nconstants.currency = "USD"', "EUR", {"USD": 0.8}),
        ('columns.rate = "CZK"\nconstants.currency = "EUR"', "CZK", {"EUR": 25}),
    ],
)
def test_the_ecbs_rates_are_turned_into_prices(settings, currency, expected):
    reading = read(EXCHANGE_RATES, settings, currency, a=ECB)
    assert prices(reading) == expected
    assert not reading.warnings


def test_the_ecbs_rates_need_the_reporting_currency():
    assert "none of RSD" in read(EXCHANGE_RATES, "", "RSD", a=ECB).errors[0].cause


@pytest.mark.parametrize(
    "text",
    [
        'DATE,TIME PERIOD,"US dollar/Euro (EXR.D.USD.EUR.SP00.A)"\n2025-12-31,31 Dec 2025,1.25',
        "KEY,CURRENCY,CURRENCY_DENOM,TIME_PERIOD,OBS_VALUE\nEXR,USD,EUR,2025-12-31,1.25",
        "observation_date,DEXUSEU\n2025-12-25,\n2025-12-31,1.25",
        "Date, USD, JPY, \n31 December 2025, 1.25, 160, ",
    ],
)
def test_other_downloads_of_dollars_per_euro(text):
    rows = read(EXCHANGE_RATES, a=text).rows
    assert list(rows["rate"][rows["currency"] == "USD"]) == [0.8]


def test_a_wide_file_of_prices_is_never_inverted_unasked():
    own = "Date,USD,JPY\n2025-12-31,0.8,0.00625"
    assert "base_currency" in read(EXCHANGE_RATES, a=own).errors[0].remedy
    assert prices(read(EXCHANGE_RATES, 'across = "currency"', a=own)) == {
        "USD": 0.8,
        "JPY": 0.00625,
    }
    mapped = 'columns.rate = "USD"\nconstants.currency = "USD"'
    one_column = read(EXCHANGE_RATES, mapped, a=own)
    assert prices(one_column) == {"USD": 0.8}
    assert "base_currency" in one_column.warnings[0].remedy
    assert not read(EXCHANGE_RATES, f"{mapped}\nmultiply_by.rate = 1", a=own).warnings


@pytest.mark.parametrize(
    "text",
    [
        "31.12.2025 #251\nzemě|měna|množství|kód|kurz\nEMU|euro|1|EUR|24,250\nX|f|100|HUF|6,300",
        "date;currency;Jedinica;rate\n31.12.2025.;EUR;001;24,25\n31.12.2025.;HUF;100;6,3",
        "date,currency,rate\n2025-12-31,1 EUR,24.25\n2025-12-31,100 HUF,6.3",
        "date;currency;Unit;rate\n2025-12-31;EUR;1;24,25\n2025-12-31;HUF;1\xa0000;63",
        "date,currency,Unit,rate\n,,(units),\n2025-12-31,EUR,1,24.25\n2025-12-31,HUF,100,6.3",
        "date;1EUR;100HUF\n20251231;24,25;6,3",
        "date,currency,Unit,Quoted,rate\n2025-12-31,EUR,1,24.25,24.25\n2025-12-31,HUF,100,6.3,0.063",
    ],
)
def test_rates_per_100_are_divided_once(text):
    assert prices(read(EXCHANGE_RATES, "", "CZK", a=text)) == {"EUR": 24.25, "HUF": 0.063}


def test_a_column_that_only_looks_like_units_keeps_its_rows_out_until_it_is_explained():
    text = "date,currency,n,rate\n2025-12-31,EUR,1,24.25\n2025-12-31,HUF,100,6.3"
    unsure = read(EXCHANGE_RATES, a=text)
    assert prices(unsure) == {"EUR": 24.25}
    assert "divide_by.rate" in unsure.warnings[0].remedy
    assert prices(read(EXCHANGE_RATES, 'divide_by.rate = "n"', a=text)) == {
        "EUR": 24.25,
        "HUF": 0.063,
    }
    assert prices(read(EXCHANGE_RATES, "divide_by.rate = 1", a=text)) == {"EUR": 24.25, "HUF": 6.3}


GDP = {"gdp": {2022: 0.028, 2023: -0.012, 2024: 0.017}}
PERCENT = 'units.gdp = "percent"\n'
WORLD_BANK = """"Data Source","Made-up indicators",

"Last Updated Date","2026-01-20",

"Country Name","Country Code","Indicator Name","Indicator Code","2021","2022","2023","2024",
"Freedonia","FRE","GDP growth (annual %)","X.GDP","1","1","1","1",
"Ruritania","RUR","GDP growth (annual %)","X.GDP","","2.8","-1.2","1.7",
"""
DATABANK = """Series Name,Series Code,Country Code,\
2021 [YR2021],2022 [YR2022],2023 [YR2023],2024 [YR2024]
GDP growth,X.GDP,RUR,..,2.8,-1.2,1.7
Inflation,X.CPI,RUR,..,5,6,7
,,,,,,
Data from database: Made up,,,,,,
Last Updated: 01/20/2026,,,,,,"""
EUROSTAT = """freq,unit,geo\\TIME_PERIOD\t2021 \t2022 \t2023 \t2024
A,PC,AT\t: c\t2.8 \t-1.2 bd\t1.7 p
A,THS,AT\t: \t300 \t310 \t320
A,PC,BE\t1 \t1 \t1 \t1"""
SDMX = "DATAFLOW,LAST UPDATE,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG,DECIMALS\n" + "\n".join(
    f"X(1.0),20/01/26 23:00:00,{geo},{year},{value},,1"
    for geo in ("AT", "BE")
    for year, value in ((2022, 2.8), (2023, -1.2), (2024, 1.7))
)
FRED = "observation_date,XGDP\n2022-01-01,2.8\n2023-01-01,-1.2\n2024-01-01,1.7"


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in members.items():
            archive.writestr(f"{name}.csv", text)
    return content.getvalue()


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (WORLD_BANK, 'where."Country Code" = "RUR"'),
        (
            zipped(API_X=WORLD_BANK, Metadata_Country_API_X="a,b\n1,2"),
            'where."Country Code" = "RUR"',
        ),
        (DATABANK, 'columns.gdp = "X.GDP"'),
        (EUROSTAT, 'where = { geo = "AT", unit = "PC" }'),
        (SDMX, 'where.geo = "AT"'),
        (SDMX, 'where.geo = "AT"\ncolumns = { year = "TIME_PERIOD", gdp = "OBS_VALUE" }'),
        (FRED, 'columns.gdp = "XGDP"'),
        (FRED.replace("observation_date", "DATE"), 'columns = { year = "DATE", gdp = "XGDP" }'),
        ("Indicator,2022,2023,2024\ngdp,2.8,-1.2,1.7", ""),
    ],
    ids=range(9),
)
def test_every_publisher_gives_the_same_series(text, settings):
    assert series(read(MACRO, PERCENT + settings, a=text)) == GDP


@pytest.mark.parametrize(
    ("text", "settings", "header"),
    [(WORLD_BANK, "", "Country Name"), (EUROSTAT, 'where.geo = "AT"', "unit"), (SDMX, "", "geo")],
    ids=range(3),
)
def test_a_file_of_several_countries_or_units_names_the_column_to_choose_by(text, settings, header):
    (error,) = read(MACRO, PERCENT + settings, a=text).errors
    assert f'where."{header}"' in error.remedy
    assert error.row < 10


def test_files_and_rows_of_series_are_joined_by_year():
    settings = 'columns = { gdp = "XGDP", prices = "Inflation" }\nunits.prices = "percent"\n'
    reading = read(MACRO, PERCENT + settings, a=FRED, b=DATABANK, c="year,wages\n2024,3%\n2025,4%")
    others = {"prices": {2022: 0.05, 2023: 0.06, 2024: 0.07}, "wages": {2024: 0.03, 2025: 0.04}}
    assert series(reading) == GDP | others


def test_a_series_in_two_files_must_agree_and_a_named_one_must_exist():
    texts = {"a": "year,gdp\n2024,1%", "b": "year,gdp,wages\n2024,2%,3%"}
    assert "differs from inputs/macro/a.csv" in read(MACRO, **texts).errors[0].cause
    assert "no file has" in read(MACRO, 'columns.gdp = "XGPD"', a=FRED).errors[0].cause


def test_a_monthly_series_is_averaged_over_its_full_years_if_asked():
    months = pd.date_range("2022-11-01", "2025-11-01", freq="MS")
    text = "observation_date,X\n" + "\n".join(f"{day.date()},{day.month}" for day in months)
    assert "combine" in read(MACRO, a=text).errors[0].remedy
    assert series(read(MACRO, 'combine = "mean"', a=text)) == {"x": {2023: 6.5, 2024: 6.5}}


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ('Date,"1 Mo","10 Yr","30 Yr"\n12/01/2025,,4.18,', ""),
        (
            "observation_date,X10\n2025-12-01,4.18",
            'constants.tenor = 10\nconstants.currency = "USD"',
        ),
    ],
)
def test_american_rates_are_in_percent(text, settings):
    rows = read(RATES, f'constants.instrument = "zero"\n{settings}', a=text).rows
    assert rows[["date", "tenor", "rate"]].to_numpy().tolist() == [
        [pd.Timestamp("2025-12-01"), 10, 0.0418]
    ]


NBS = """\ufeffДатум трговања, Датум салдирања, Датум доспећа, ISIN, Валута, Купонска стопа, \
Количина, Број трансакција, Номинална цена по комаду, Просечна пондерисана цена
2025-12-01,2025-12-03,2028-02-08,RS0000000001,RSD,5.875,1500,2,10000,10766.690
2025-12-01,2025-12-03,2026-06-01,RS0000000002,EUR,-,20,1,1000,985.500"""


def test_the_national_bank_of_serbias_file_gives_bonds_and_trades():
    bonds, trades = read(BONDS, 'preset = "nbs"', a=NBS).rows, read(TRADES, a=NBS).rows
    assert bonds[["coupon_rate", "face_value"]].to_numpy().tolist() == [[0.05875, 1e4], [0, 1e3]]
    assert trades[["quantity", "unit_price"]].to_numpy().tolist() == [[1500, 10766.69], [20, 985.5]]


def test_a_preset_can_be_named_overridden_and_turned_off():
    assert "not laid out" in read(BONDS, 'preset = "nbs"', a=FRED).errors[0].cause
    dirty = read(TRADES, 'columns.dirty_price = "Просечна пондерисана цена"', a=NBS).rows
    assert dirty["unit_price"].isna().all()
    assert dirty["dirty_price"].notna().all()
    assert read(TRADES, 'preset = "none"', a=NBS).errors


def test_the_hmds_title_gives_the_sex_and_its_years_need_choosing():
    assert set(read(MORTALITY, "where.Year = 2023", a=HMD).rows["sex"]) == {"F"}
    assert 'where."Year" = "2023"' in read(MORTALITY, a=HMD).errors[0].remedy


def test_every_preset_maps_real_columns_of_real_tables():
    declared = {table.name: {column.name for column in table.columns} for table in inputs()}
    for preset in presets().values():
        for table, settings in preset.tables.items():
            assert settings.keys() <= SourceSettings.model_fields.keys()
            for key in "columns", "constants", "units", "codes":
                assert settings.get(key, {}).keys() <= declared[table]


SERIES = "YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_10Y"
ECB_YIELDS = {
    "api": f"KEY,TIME_PERIOD,OBS_VALUE\n{SERIES},2025-12-01,4",
    "portal": f"DATE,TIME PERIOD,Spot ({SERIES})\n2025-12-01,01 Dec 2025,4",
}
TEN_YEARS = (
    'constants = { currency = "EUR", tenor = 10, instrument = "zero" }\nunits.rate = "percent"\n'
)
PORTAL = f'columns.rate = "Spot ({SERIES})"\n'
TREASURY = 'Date,"1 Mo","10 Yr","30 Yr"\n12/01/2025,,4.00,'


@pytest.mark.parametrize(
    ("text", "settings", "compounding", "annual"),
    [
        (ECB_YIELDS["api"], TEN_YEARS, "continuous", 0.0408107742),
        (ECB_YIELDS["portal"], TEN_YEARS + PORTAL, "continuous", 0.0408107742),
        (TREASURY, 'constants.instrument = "zero"\n', "semiannual", 0.0404),
        (TREASURY, 'constants.instrument = "swap"\n', "semiannual", 0.04),
    ],
)
def test_another_compounding_is_said_until_it_is_set(text, settings, compounding, annual):
    setting = f'compounding = "{compounding}"'
    as_it_came, converted = read(RATES, settings, a=text), read(RATES, settings + setting, a=text)
    assert as_it_came.rows["rate"].item() == 0.04
    assert sum(setting in warning.remedy for warning in as_it_came.warnings) == 1
    assert converted.rows["rate"].item() == pytest.approx(annual, abs=1e-10)
    assert not any(setting in warning.remedy for warning in converted.warnings)
