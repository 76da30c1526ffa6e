"""Rule out the code pages under which a file would spell no language.

A statistical detector always names a winner, and on a short list of names often a wrong one. This
only eliminates, so that what is left shows whether the bytes decide the matter.
"""

import re
import unicodedata

_LATIN = {
    "cp1252": [
        "àâæçéèêëîïôœùûüÿ",  # French
        "äöüßé",  # German
        "áéíóúñüºª",  # Spanish
        "áâãàçéêíóôõúüºª",  # Portuguese
        "àèéìíòóùúïüç",  # Italian, Catalan
        "åäöæøéèüšž",  # Nordic, Estonian
        "áðéíóúýþæöø",  # Icelandic, Faroese
    ],
    "cp1250": ["áčďéěíňóřšťúůýžäĺľôŕ", "ąćęłńóśźż", "áéíóöőúüű", "ăâîşţ", "čćđšž", "äöüß"],
    "cp1254": ["çğıİöşüâîû"],
    "cp1257": ["ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"],
}
_LATIN |= {"mac_roman": _LATIN["cp1252"], "cp850": _LATIN["cp1252"]}
_SCRIPTS = {
    "cp1251": ("CYRILLIC",),
    "cp932": ("CJK", "HIRAGANA", "KATAKANA", "IDEOGRAPHIC", "FULLWIDTH"),
    "gbk": ("CJK", "FULLWIDTH"),
    "cp949": ("HANGUL", "FULLWIDTH"),
    "cp950": ("CJK", "FULLWIDTH"),
    "cp1253": ("GREEK",),
    "cp1255": ("HEBREW",),
    "cp1256": ("ARABIC",),
    "cp874": ("THAI",),
}
CODE_PAGES = (*_LATIN, *_SCRIPTS)

_PUNCTUATION = "\xa0\u3000‘’“”„«»–—…•·°€£¥§©®™×²³№、。・（）"
_WORD = re.compile(rf"[^\0-@\[-`{{-\x7f{_PUNCTUATION}]+")
# Where the two commonest pages differ, these tell "São" from "Săo" and "España" from "Espańa".
_UNSPELLABLE = re.compile(r"ă[aeo]|[ńśź][aeouy]|[^aeiouąęóyśźrłjńbp]ć|^ń|ñ[^aeiouáéíóú]")
_MARK_INSIDE = re.compile(r"[^\W\d_][“”„«»•°€£¥§©®™×²³][^\W\d_]|\b[²³][^\W\d_]")


def foreign_words(text: str) -> set[str]:
    """The words that hold a character beyond ASCII."""
    return {word for word in set(_WORD.findall(text)) if not word.isascii()}


def is_plausible(text: str, page: str) -> bool:
    return not _MARK_INSIDE.search(text) and all(_is_word(w, page) for w in foreign_words(text))


def _is_word(word: str, page: str) -> bool:
    letters = {letter for letter in word if not letter.isascii()}
    if page in _SCRIPTS:
        # An accent in a Latin word, with the letter after it, makes a valid Asian character.
        latin = [letter for letter in word if letter.isascii()]
        mixed = bool(latin) and (len(word) - len(latin) < 2 or any(map(str.islower, latin)))
        names = [unicodedata.name(letter, "") for letter in letters]
        return not mixed and _cased(word) and all(n.startswith(_SCRIPTS[page]) for n in names)
    if len(word) > 3 and not any(map(str.isascii, word)):
        return False
    spelt = any(letters <= {*alphabet, *alphabet.upper()} for alphabet in _LATIN[page])
    return spelt and _cased(word) and not _UNSPELLABLE.search(word.lower())


def _cased(word: str) -> bool:
    """No accented capital straight after a small letter, or between a capital and a small one."""
    return not any(
        not letter.isascii() and letter.isupper() and (before.islower() or after.islower())
        for before, letter, after in zip(word, word[1:], word[2:] + " ", strict=False)
    )
