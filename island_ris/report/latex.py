"""Summaries as LaTeX, in ASCII and with no package, so that they compile in any document."""

import re
import unicodedata

from island_ris.report.cases import labels
from island_ris.report.summary import Summary, quantity
from island_ris.report.tables import printable

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_SYMBOLS = (
    {each: f"\\{each}" for each in "#$%&_{}"}
    | {each: f"{{{each}}}" for each in "[]*`'"}  # they could extend a `\\`, or form a ligature
    | {each: f"${each}$" for each in "<>|"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {'"': r"\texttt{\char34}", "–": "--", "—": "---", "−": "$-$", "×": r"$\times$"}
    | {"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "ł": r"\l{}", "Ł": r"\L{}"}
    | {
        letter: f"$\\{name}$"
        for letter, name in zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK.split(), strict=True)
    }
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def _character(each: str) -> str:
    if each in _SYMBOLS or each.isascii():
        return _SYMBOLS.get(each, each)
    letter, *marks = list(unicodedata.normalize("NFD", each))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(each):04X}{{]}}"


def escape(text: str) -> str:
    """Return LaTeX that prints `text`. A character that pdfLaTeX lacks is shown by its number."""
    plain = re.sub("(?<=[-,])(?=[-,])", "\0", printable(unicodedata.normalize("NFC", text)))
    return "".join("{}" if each == "\0" else _character(each) for each in plain)


def as_latex(summaries: list[Summary]) -> str:
    """Return a `tabular` for each measure, with a block of rows for each case."""
    measures = dict.fromkeys(each.measure for each in summaries)
    return "\n\n\\medskip\n".join(
        _tabular([each for each in summaries if each.measure == measure]) for measure in measures
    )


def _tabular(summaries: list[Summary]) -> str:
    blocks = [each.cells() for each in summaries]
    width = max(len(header) for header, _ in blocks)

    def line(cells: list[str]) -> str:
        return " & ".join(cells + [""] * (width - len(cells))) + r" \\"

    def across(text: str) -> str:
        return rf"\multicolumn{{{width}}}{{l}}{{{text}}} \\"

    cases, title = [each.case for each in summaries], quantity(summaries)
    lines = [r"\noindent{\footnotesize\setlength{\tabcolsep}{4pt}%"]  # to fit a page
    lines += [rf"\begin{{tabular}}{{l{'r' * (width - 1)}}}", r"\hline"]
    lines.append(across(escape(title[0].upper() + title[1:])))
    previous = None
    for each, label, (header, rows) in zip(summaries, labels(cases), blocks, strict=True):
        if header != previous:  # cases may differ in their baseline
            lines += [line([escape(cell[0].upper() + cell[1:]) for cell in header]), r"\hline"]
        count = f"{each.count} realization{'' if each.count == '1' else 's'}"
        lines.append(across(rf"\emph{{{escape(f'{label}: {count}' if cases[1:] else count)}}}"))
        for design, *numbers in rows:
            numbers = [re.sub(r"e-0?(\d+)", r"{\\times}10^{-\1}", cell) for cell in numbers]
            maths = [f"${cell}$".replace(" [", r"\ [") if cell else "" for cell in numbers]
            lines.append(line([escape(design), *maths]))
        lines.append(r"\hline")
        previous = header
    return "\n".join([*lines, r"\end{tabular}}"])
