"""Any text as ASCII that plain pdflatex prints as that text, without further packages."""

import re
import unicodedata

from pylatexenc.latexencode import unicode_to_latex

# pylatexenc knows more, such as Cyrillic, but with macros that stop plain pdflatex.
_NEEDS_NO_PACKAGE = re.compile("[ -~£§°±·×ÆØßæøıŁłŒœΑ-ΡΣ-Ωα-ω‐–—‖‘’“”†…‰′⁄€ℓ←→∈∑−√∞≈≠≤≥]")
# What pylatexenc would let print as another sign, or be read as part of a row's \\ before it.
_CORRECTED = {
    "|": "$|$",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "[": "{[}",
    "*": "{*}",
    "′": "$'$",
    # Its text forms of these can come from a Type 3 font, which IEEE refuses.
    "°": r"${}^\circ$",
    "×": r"$\times$",
    "·": r"$\cdot$",
}
# pylatexenc has no combining accents, which x̄ and ế need.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_POSITIONS = {"<sub>": r"\textsubscript", "<super>": r"\textsuperscript"}
_MOST_NAMED = 8


def _is_mathtext(text: str) -> bool:
    """Matplotlib knows no command that reads a file or defines another, so those stay text."""
    from matplotlib.mathtext import MathTextParser  # Matplotlib loads slowly

    try:
        MathTextParser("path").parse(text)
    except ValueError:
        return False
    return True


class LatexText:
    """Call it with a text. It remembers the characters that it could not set.

    With `keeps_maths`, what Matplotlib would draw as a formula stays one.
    """

    def __init__(self, keeps_maths: bool = False) -> None:
        self.keeps_maths = keeps_maths
        self._missing: dict[str, None] = {}

    def __call__(self, text: str) -> str:
        text = unicodedata.normalize("NFC", " ".join(text.split()))
        if not self.keeps_maths:
            return self._plain(text)
        parts = re.split(r"(?<!\\)\$", text) if _is_mathtext(text) else [text]
        parts[::2] = [self._plain(part.replace(r"\$", "$")) for part in parts[::2]]
        parts[1::2] = map(self._formula, parts[1::2])
        return "$".join(parts)

    def _formula(self, formula: str) -> str:
        """Matplotlib takes some characters in a formula that LaTeX does not."""
        return re.sub(r"(?<!\\)[%&#]|[^ -~]", lambda c: rf"\mbox{{{self._plain(c[0])}}}", formula)

    def _plain(self, text: str) -> str:
        return re.sub(r"([-'])(?=\1)", r"\1{}", self._accented(text))  # -- and '' are ligatures

    def _accented(self, text: str) -> str:
        letters: list[str] = []
        for character in text:
            if character in _ACCENTS and letters:
                letters[-1] = f"\\{_ACCENTS[character]}{{{letters[-1]}}}"
            else:
                letters.append(self._character(character))
        return "".join(letters)

    def _character(self, character: str) -> str:
        if _NEEDS_NO_PACKAGE.match(character):
            return _CORRECTED.get(character) or unicode_to_latex(character)
        if (parts := unicodedata.normalize("NFKD", character)) == character:
            self._missing[character] = None
            return "" if unicodedata.combining(character) else f"{{[}}U+{ord(character):04X}]"
        latex = self._accented(parts)  # a letter and its accents, or a special one's plain form
        position = _POSITIONS.get(unicodedata.decomposition(character).partition(" ")[0])
        return f"{position}{{{latex}}}" if position else latex

    def warnings(self) -> list[str]:
        if not self._missing:
            return []
        named = " ".join(filter(str.isprintable, list(self._missing)[:_MOST_NAMED]))
        return [
            f"pdflatex cannot set {named or 'a character'}, so the .tex table shows code "
            "numbers or drops the accent. Give that label other words under figure.labels."
        ]
