"""Tells from a header, a sheet's name or a title which sex a life table is for."""

import re

_NAMES = {
    "M": "male males men männer männlich muški muškarci moški mężczyźni мушки мушкарци "
    "hombres varones masculino masculina homens hommes maschi maschile mannen",
    "F": "female females women frauen weiblich ženski žene ženske kobiety женски жене "
    "mujeres femenino femenina feminino feminina mulheres femmes femmine femminile vrouwen",
}
_NAMED = {word: sex for sex, words in _NAMES.items() for word in words.split()}
SEX_OF = _NAMED | {"m": "M", "f": "F"}
_BLEND = re.compile(r"(?i)blend|unisex|both sexes|\d ?% ?(fe)?male|\b(fe)?males?,? \d+ ?%")
# Neither an author's initial, nor a table's own letter as in Table F or M-95.
_LONE_LETTER = re.compile(r"(?<!table )(?<!tabla )(?<!\w\.)(?<![^\W_])([mfh])(?![^\W_]|\. ?\w|-\d)")


def sex_in(text: str) -> str | None:
    """Return the sex that a header or a sheet's name gives, if it gives only one."""
    sexes = {SEX_OF[word] for word in _words(text) if word in SEX_OF}
    return sexes.pop() if len(sexes) == 1 else None


def sex_in_title(title: str, *descriptions: str) -> str | None:
    """Return the sex of a published table, or None if it is for both or does not say.

    Words count before letters, because M is also the Spanish mujeres, beside H for hombres.
    """
    for text in title, *descriptions:
        if _BLEND.search(text):
            return None
        if sexes := {_NAMED[word] for word in _words(text) if word in _NAMED}:
            return sexes.pop() if len(sexes) == 1 else None
    sexes = {"F" if letter == "f" else "M" for letter in _LONE_LETTER.findall(title.lower())}
    return sexes.pop() if len(sexes) == 1 else None


def without_sex(text: str) -> str:
    """Return the words of a text, other than those that name a sex."""
    return " ".join(word for word in re.findall(r"[^\W_]+", text) if word.lower() not in SEX_OF)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.lower())
