"""Reads the names of months by language: listopad is October in Zagreb and November in Warsaw."""

import unicodedata
from collections.abc import Collection

_NAMES = {
    "English": "january february march april may june july august september october november "
    "december",
    "Serbian and Slovene": "januara/januarja februara/februarja marta/marca/marec aprila maja "
    "juna/junija jula/julija avgusta/augusta septembar/september/septembra "
    "oktobar/oktober/oktobra novembar/november/novembra decembar/december/decembra",
    "Serbian in Cyrillic": "јануара фебруара марта априла маја јуна/јуни јула/јули августа "
    "септембар/септембра октобар/октобра новембар/новембра децембар/децембра",
    "Croatian": "siječanj/siječnja veljača/veljače ožujak/ožujka travanj/travnja svibanj/svibnja "
    "lipanj/lipnja srpanj/srpnja kolovoza rujan/rujna listopada studeni/studenoga "
    "prosinac/prosinca",
    "Polish": "styczeń/stycznia luty/lutego marzec/marca kwiecień/kwietnia maja czerwiec/czerwca "
    "lipiec/lipca sierpień/sierpnia wrzesień/września październik/października listopada "
    "grudzień/grudnia",
    "German": "januar/jänner februar märz/mrz april mai juni juli august september oktober "
    "november dezember",
    "Roman numerals": "i ii iii iv v vi vii viii ix x xi xii",
}


def _unaccented(word: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFD", word) if not unicodedata.combining(c))


def _by_spelling(names: str) -> dict[str, int]:
    """Return the month's number for each name, in full and cut to three letters or more."""
    full = {
        _unaccented(name): month
        for month, spellings in enumerate(names.split(), start=1)
        for name in spellings.split("/")
    }
    return {name[:end]: month for name, month in full.items() for end in range(3, len(name))} | full


_LANGUAGES = [_by_spelling(names) for names in _NAMES.values()]


def month_numbers(words: Collection[str]) -> dict[str, int]:
    """Return the month of each word in a column, in the language that knows most of them.

    A word is left out if it is no month, or if two such languages disagree on it.
    """
    plain = {word: _unaccented(word) for word in words}
    known = [sum(word in language for word in plain.values()) for language in _LANGUAGES]
    best = [language for language, n in zip(_LANGUAGES, known, strict=True) if n == max(known)]
    numbers = {}
    for word, key in plain.items():
        meanings = {language[key] for language in best if key in language} or {
            language[key] for language in _LANGUAGES if key in language
        }
        if len(meanings) == 1:
            numbers[word] = meanings.pop()
    return numbers
