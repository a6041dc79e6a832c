"""Any text as ASCII that plain pdflatex prints as that text, without further packages."""

import unicodedata

_ESCAPED = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    # In braces, since at the start of a row they would belong to the \\ before it.
    "[": "{[}",
    "*": "{*}",
}
_SIGNS = {
    **{"–": "{--}", "—": "{---}", "‘": "{`}", "’": "{'}", "“": "{``}", "”": "{''}"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ı": r"\i{}"},
    **{"œ": r"\oe{}", "Œ": r"\OE{}", "ł": r"\l{}", "Ł": r"\L{}", "…": r"\dots{}", "§": r"\S{}"},
    **{"€": r"\texteuro{}", "£": r"\pounds{}", "‰": r"\textperthousand{}", "†": r"\dag{}"},
    **{"\N{FRACTION SLASH}": "/", "\N{HYPHEN}": "-"},
}
_MATH = {
    **{"×": r"\times", "−": "-", "±": r"\pm", "·": r"\cdot", "°": r"{}^\circ", "′": "{}'"},
    **{"≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "≠": r"\neq", "∞": r"\infty", "√": r"\surd"},
    **{"→": r"\rightarrow", "←": r"\leftarrow", "∈": r"\in", "∑": r"\Sigma", "‖": r"\|"},
    **{"ℓ": r"\ell", "ε": r"\varepsilon", "φ": r"\varphi", "ς": r"\varsigma", "ο": "o"},
    **{"λ": r"\lambda", "Λ": r"\Lambda"},  # Unicode spells it LAMDA
    # LaTeX has no names for the capitals that look like Latin ones.
    **{
        greek: rf"\mathrm{{{latin}}}"
        for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)
    },
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_MOST_NAMED = 8


def _greek(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1]
    return "\\" + (name.capitalize() if letter.isupper() else name.lower())


class LatexText:
    """Call it with a text. It remembers the characters that it could not set."""

    def __init__(self) -> None:
        self._missing: dict[str, None] = {}

    def __call__(self, text: str) -> str:
        set_so_far: list[str] = []
        for character in unicodedata.normalize("NFC", " ".join(text.split())):
            if character in _ACCENTS and set_so_far:
                set_so_far[-1] = f"\\{_ACCENTS[character]}{{{set_so_far[-1]}}}"
            elif character in "-'" and set_so_far[-1:] == [character]:  # no ligature
                set_so_far += ["{}", character]
            else:
                set_so_far.append(self._character(character))
        return "".join(set_so_far)

    def _character(self, character: str) -> str:
        if character.isascii() and character.isprintable():
            return _ESCAPED.get(character, character)
        if character in _SIGNS:
            return _SIGNS[character]
        if character in _MATH:
            return f"${_MATH[character]}$"
        if "α" <= character <= "ω" or ("Α" <= character <= "Ω" and character.isalpha()):
            return f"${_greek(character)}$"
        if (parts := unicodedata.normalize("NFKD", character)) == character:
            self._missing[character] = None
            return "" if unicodedata.combining(character) else f"{{[}}U+{ord(character):04X}]"
        text = ""
        for part in parts:  # a letter and its accents, or the plain form of a special one
            text = (
                f"\\{_ACCENTS[part]}{{{text}}}"
                if part in _ACCENTS
                else text + self._character(part)
            )
        kind = unicodedata.decomposition(character).partition(" ")[0]
        position = {"<sub>": r"\textsubscript", "<super>": r"\textsuperscript"}.get(kind)
        return f"{position}{{{text}}}" if position else text

    def warnings(self) -> list[str]:
        if not self._missing:
            return []
        named = " ".join(filter(str.isprintable, list(self._missing)[:_MOST_NAMED]))
        return [
            f"pdflatex cannot set {named or 'a character'}, so the .tex table shows code "
            "numbers or drops the accent. Give that label other words under figure.labels."
        ]
