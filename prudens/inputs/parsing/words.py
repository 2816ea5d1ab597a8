"""Reads codes and flags in any case, and the usual words for them."""

import re
from collections.abc import Mapping

_USUAL = {
    "M": "male, man, men, males, muški, muski, muško, muškarac, moški, mężczyzna, м, мушки",
    "F": "female, woman, women, females, ž, ženski, zenski, žensko, žena, ženska, k, kobieta, "
    "ж, женски",
    "in_force": "active, live",
    "lapsed": "lapse",
    "surrendered": "surrender",
    "died": "death, dead, deceased",
    "matured": "maturity, expired",
    "cancelled": "canceled",
    "otc": "over the counter, off exchange, vanberzansko",
    "exchange": "on exchange, stock exchange, berza, burza, borza, giełda, берза",
    "ACT/ACT": "actual/actual, act/act icma, actual/actual icma, act/act isma, actual/actual isma, "
    "isma-act/act, icma-act/act",
    "30/360": "30/360 bond basis, bond basis",
    "30E/360": "30/360 icma, 30/360 isma, 30/360 european, eurobond basis, "
    "isma-30/360, icma-30/360",
    "ACT/360": "actual/360, a/360",
    "ACT/365": "actual/365, a/365, act/365f, actual/365f, act/365 fixed, actual/365 fixed",
}
_TRUE = "true, t, yes, y, 1, 1.0, da, да, tak, ja, prawda, tačno, točno, тачно"
_FALSE = "false, f, no, n, 0, 0.0, ne, не, nie, nein, fałsz, netačno, netočno, нетачно"


def key(word: str) -> str:
    """Return a word without its case and spacing. Signs stay: 30E+/360 is not 30E/360."""
    return re.sub(r"[\s_()/]|(?<=\w)-", "", word.casefold())


FLAGS: Mapping[str, bool] = {
    key(word): flag for flag, words in ((True, _TRUE), (False, _FALSE)) for word in words.split(",")
}


def meanings(codes: tuple[str, ...]) -> Mapping[str, str]:
    """Return the code that each known word stands for, by the word's `key`."""
    usual = {key(w): code for code in codes if code in _USUAL for w in _USUAL[code].split(",")}
    return usual | {key(code): code for code in codes}
