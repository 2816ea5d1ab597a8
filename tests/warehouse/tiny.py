"""The smallest workspace that publishes: one made-up flat curve, for two quarters."""

RUN = "run", "2018Q4", "--until", "curves"

_SETTINGS = """\
[undertaking]
name = "Made-up Life"
country = "AT"
currency = "EUR"
made_up = true

[curves.EUR]
source = "zeros"
cra_bp = 10
ufr = 0.04
"""


def write_workspace(folder):
    (folder / "inputs").mkdir(parents=True)
    (folder / "prudens.toml").write_text(_SETTINGS)
    set_rate(folder, 0.02)
    return folder


def set_rate(folder, rate):
    """The one-year spot rate is then this, less the 10 basis points for credit risk."""
    days, tenors = ("2018-09-30", "2018-12-31"), (1, 2, 5, 10, 20)
    rows = [f"{day},EUR,zero,{tenor},{rate}" for day in days for tenor in tenors]
    lines = ["date,currency,instrument,tenor,rate", *rows]
    (folder / "inputs/rates.csv").write_text("\n".join(lines))


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
