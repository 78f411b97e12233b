"""Keys that are named for Greek letters, as a reader should see them."""

import re
import unicodedata

LETTERS = {unicodedata.name(letter).split()[-1].lower(): letter for letter in "αβγδεζηθκμνξρστφχψω"}
LETTERS["lambda"] = "λ"  # which Unicode spells otherwise


def symbol(key: str) -> str:
    return LETTERS.get(key, key)


def symbols(text: str) -> str:
    """Write each key that stands before its value as its letter."""
    return re.sub(r"\w+(?= = )", lambda key: symbol(key[0]), text)
