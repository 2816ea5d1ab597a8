"""Detects a text file's encoding, and says so where its bytes leave that open."""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from prudens.inputs.files import InputFile
from prudens.inputs.formats.limits import refuse

CENTRAL, CYRILLIC, WESTERN = "Windows-1250", "Windows-1251", "Windows-1252"
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF8: "UTF-8",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
# By countries, their Latin code page and the letters of their language beyond ASCII.
_ALPHABETS = {
    "RS HR SI BA ME": (CENTRAL, "čćđšž"),
    "PL": (CENTRAL, "ąćęłńóśźż"),
    "CZ SK": (CENTRAL, "áäčďéěíĺľňóôŕřšťúůýž"),
    "HU": (CENTRAL, "áéíóöőúüű"),
    "RO": (CENTRAL, "ăâîşţ"),
    "FR BE LU": (WESTERN, "àâçéèêëîïôœùûü"),
    "IT": (WESTERN, "àèéìòù"),
    "ES PT": (WESTERN, "áàâãçéêíñóôõúü"),
    "DK NO SE FI": (WESTERN, "åäæéöø"),
    "DE AT LI NL GB IE": (WESTERN, "äéëïöüß"),
}
_SAMPLE_BYTES = 2**18


@dataclass(frozen=True)
class Encoding:
    """The encoding in which a file is read, and the reason for choosing it."""

    name: str
    reason: str = ""
    alternatives: tuple[str, ...] = ()
    """Other code pages that fit the bytes as well."""

    def __str__(self) -> str:
        return f"{self.name} ({self.reason})" if self.reason else self.name

    def doubtful_letters(self) -> str:
        """Return the characters that one of the alternative code pages would read differently."""
        high = bytes(range(128, 256))
        readings = [high.decode(page, "replace") for page in (self.name, *self.alternatives)]
        return "".join(ways[0] for ways in zip(*readings, strict=True) if len(set(ways)) > 1)


def encoding_of(
    file: InputFile, setting: str | None, words: Iterable[str], country: str | None
) -> Encoding:
    """Return a file's encoding, from its byte-order mark, its bytes or the setting.

    `words` are expected in the file: the headers and codes that the settings name. They and the
    undertaking's `country` help to choose between code pages.
    """
    start = file.content[:4096]
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return Encoding(name, "by its byte-order mark")
    high_first, low_first = start[::2].count(0), start[1::2].count(0)
    if max(high_first, low_first) > max(len(start) // 16, 4 * min(high_first, low_first)):
        return Encoding("UTF-16-BE" if high_first > low_first else "UTF-16-LE")
    if _is_utf8(file) and not (setting and any(not c.isascii() for c in file.chunks())):
        return Encoding("UTF-8")
    if setting:
        # The setting outlives a change of export, and other text is hardly ever valid UTF-8.
        is_overruled = _is_utf8(file) and not codecs.lookup(setting).name.startswith("utf")
        return Encoding("UTF-8", f"not {setting}") if is_overruled else Encoding(setting, "as set")
    return _code_page(file, words, country)


def as_utf8(file: InputFile, encoding: Encoding, key: str) -> Iterator[bytes]:
    """Yield the file in chunks of UTF-8, or refuse it at the first line that cannot be decoded."""
    decoder, lines = codecs.getincrementaldecoder(encoding.name)(), 1
    try:
        for chunk in file.chunks():
            is_plain = encoding.name == "UTF-8" and chunk.isascii() and not decoder.getstate()[0]
            yield (plain := chunk if is_plain else decoder.decode(chunk).encode())
            lines += int(np.count_nonzero(np.frombuffer(plain, np.uint8) == ord("\n")))
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            lines += error.object[: error.start].count(b"\n")
        remedy = f"If it is not cut short, save it as UTF-8 or set {key}.encoding."
        refuse(file.name, f"is not valid {encoding.name}", remedy, lines)


def _is_utf8(file: InputFile) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for chunk in file.chunks():
            if not chunk.isascii() or decoder.getstate()[0]:
                decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _code_page(file: InputFile, words: Iterable[str], country: str | None) -> Encoding:
    """Return the Windows code page that best fits a file that is not valid UTF-8."""
    seen, sample = np.zeros(256, bool), b""
    for chunk in (chunk for chunk in file.chunks() if not chunk.isascii()):
        codes = np.frombuffer(chunk, np.uint8)
        seen[codes[codes > 127]] = True
        if len(sample) < _SAMPLE_BYTES:
            sample += chunk[max(0, int(np.argmax(codes > 127)) - 64) :][:_SAMPLE_BYTES]
    high = bytes(np.flatnonzero(seen).tolist())
    pages = [p for p in (CENTRAL, WESTERN, CYRILLIC) if "\ufffd" not in high.decode(p, "replace")]
    as_unicode = sample.decode("utf-8", "replace")
    faults = as_unicode.count("\ufffd")
    if not pages or len(re.findall(r"[^\0-\x7f]", as_unicode)) >= 2 * faults:
        # UTF-8 with a stray byte, which decoding will point at.
        return Encoding("UTF-8")

    non_ascii = [word.casefold() for word in words if not word.isascii()]
    texts = {page: sample.decode(page, "replace").casefold() for page in pages}
    found = {page: sum(word in texts[page] for word in non_ascii) for page in pages}
    if most := max(found.values()):
        pages, reason = [p for p in pages if found[p] == most], "by the words in the settings"
    else:
        pages, reason = _by_script(sample, pages), "by its letters"
        if all(_is_garbled(sample.decode(page, "replace")) for page in pages):
            cause = f"is not in UTF-8, and makes no words in {' or '.join(pages)}"
            refuse(file.name, cause, "Save it as UTF-8, or give its encoding in the settings.")
    for countries, (page, alphabet) in _ALPHABETS.items():
        if country in countries.split() and page in pages and CYRILLIC not in pages:
            letters = set(filter(str.isalpha, high.decode(page).lower()))
            if len(pages) > 1 and letters and letters <= set(alphabet):
                return Encoding(page, f"as its letters are those of the country, {country}")
    first, *alternatives = pages
    return Encoding(
        first, f"or {' or '.join(alternatives)}" if alternatives else reason, tuple(alternatives)
    )


def _is_garbled(text: str) -> bool:
    """Return whether text has stray signs among its letters, as a wrong code page gives."""
    runs = re.findall(r"[^\0-\x7f]+", text)
    signs = "[¤¦¬¶°±×÷´¸¨˘ˇ˛˝¼½¾†‡‹›]"
    odd = sum("ƒ" in run or (len(run) > 1 and bool(re.search(signs, run))) for run in runs)
    return 4 * odd > len(runs) or bool(re.search(r"(ƒ.){3}", text))


def _by_script(sample: bytes, pages: list[str]) -> list[str]:
    """Return the code pages whose script fits the sample.

    Cyrillic fills whole words with high bytes, where Latin mixes them with ASCII letters.
    """
    letter = rb"[\x80\x81\x83\x8a\x8c-\x90\x9a\x9c-\x9f\xa3\xa5\xaf\xb3\xb9\xbc\xbf-\xff]"
    words = re.findall(rb"(?:[A-Za-z]|%s)+" % letter, sample)
    mixed = sum(not w.isascii() and bool(re.search(rb"[A-Za-z]", w)) for w in words)
    whole = sum(bool(re.fullmatch(letter + b"{3,}", word)) for word in words)
    if whole > 4 * mixed and CYRILLIC in pages:
        return [CYRILLIC]
    if mixed > 4 * whole:
        return [page for page in pages if page != CYRILLIC] or pages
    return pages
