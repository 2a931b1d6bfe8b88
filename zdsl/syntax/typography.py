"""The characters that come with pasting from a PDF, a web page or a word processor."""

_LOOKALIKES = {
    " ": "\xa0\xad\f\u202f\u205f\u2060\u3000\ufeff" + "".join(map(chr, range(0x2000, 0x2010))),
    "\n": "\v\x85\u2028\u2029",  # editors may show these as line ends, so they end a comment
    "-": "−–‐‑‒",
    "*": "×·⋅∙∗",
    "/": "÷∕⁄",
    "^": "ˆ",
    "≤": "⩽≦",
    "≥": "⩾≧",
}
_PLAIN = {ord(odd): usual for usual, odds in _LOOKALIKES.items() for odd in odds}


def plain(text: str) -> str:
    """Replace each by one character, so that positions in the result hold for ``text`` too.

    >>> plain("−2 × a")
    '-2 * a'
    """
    return text.translate(_PLAIN)
