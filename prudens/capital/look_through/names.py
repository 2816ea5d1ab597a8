"""Gives the lines of all funds, and the direct holdings, one name for each issuer's group."""

import pandas as pd

from prudens.capital.credit import single_names

_LEI = "[0-9A-Z]{18}[0-9]{2}"


def issuer_names(lines: pd.DataFrame, direct: pd.DataFrame) -> "pd.Series[str]":
    """Return the single name of each line of the table `funds` (Art. 182(2)).

    Lines that share a group's LEI, or an issuer's, share a name, however managers spell it. If a
    direct holding's issuer is any of their names or LEIs, they take that holding's spelling.
    """
    columns = ["group_code", "issuer_code", "issuer_group", "issuer"]
    # A line that names nobody is a name of its own.
    lines = lines.assign(issuer=lines["issuer"].fillna(lines["instrument"]))
    spellings = lines[columns].drop_duplicates()
    group, own = (spellings[c].str.upper() for c in columns[:2])
    group, own = (code.where(code.str.fullmatch(_LEI, na=False)) for code in (group, own))
    # One manager may give the parent that another leaves out.
    group = group.fillna(group.groupby(own).transform("first")).fillna(own)
    name = spellings["issuer_group"].fillna(spellings["issuer"])
    key = group.fillna(_folded(name))
    held = dict(zip(single_names(direct), direct["issuer"], strict=True))
    as_held = pd.Series(None, spellings.index, dtype="str")
    for column in ("issuer_group", "issuer", "group_code", "issuer_code"):
        as_held = as_held.fillna(_folded(spellings[column]).map(held).astype("str"))
    for choice in (spellings["issuer_group"], as_held):
        name = choice.groupby(key).transform("first").fillna(name.groupby(key).transform("first"))
    found = lines[columns].merge(spellings.assign(name=name), "left", on=columns)
    return found["name"].set_axis(lines.index)


def _folded(names: "pd.Series[str]") -> "pd.Series[str]":
    return single_names(names.to_frame("issuer"))
