"""Summaries as LaTeX, in ASCII and with no package, so that they compile in any document."""

import re
import unicodedata

from island_ris.report.names import labels
from island_ris.report.summary import Summary, by_measure, cells, quantity, ranking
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
    | {"…": r"\dots{}", "°": r"$^\circ$", "∠": r"$\angle$"}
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


def as_latex(summaries: list[Summary], *, ranked: bool = False) -> str:
    """Return a `tabular` for each measure, with a block of rows for each case, or `ranked`."""
    return "\n\n\\medskip\n".join(_tabular(some, ranked) for some in by_measure(summaries))


def _tabular(summaries: list[Summary], ranked: bool) -> str:
    (header, rows), names = (ranking if ranked else cells)(summaries), 3 if ranked else 1

    def across(text: str) -> str:
        return rf"\multicolumn{{{len(header)}}}{{l}}{{{text}}} \\"

    def line(row: list[str]) -> str:
        numbers = [re.sub(r"e([-+])0?(\d+)", r"{\\times}10^{\1\2}", cell) for cell in row[names:]]
        maths = [f"${cell}$".replace(" [", r"\ [") if cell else "" for cell in numbers]
        return " & ".join([*map(escape, row[:names]), *maths]) + r" \\"

    def block(label: str, count: str, own: list[list[str]]) -> list[str]:
        count = f"{count} realization{'' if count == '1' else 's'}"
        heading = escape(f"{label}: {count}" if label else count)
        return [across(rf"\emph{{{heading}}}"), *map(line, own), r"\hline"]

    title = quantity(summaries)
    lines = [r"\noindent{\footnotesize\setlength{\tabcolsep}{4pt}%"]  # to fit a page
    lines += [rf"\begin{{tabular}}{{{'l' * names}{'r' * (len(header) - names)}}}", r"\hline"]
    lines.append(across(escape(title[0].upper() + title[1:])))
    lines += [" & ".join(escape(cell[0].upper() + cell[1:]) for cell in header) + r" \\", r"\hline"]
    if ranked:
        lines += block("", ", ".join(dict.fromkeys(each.count for each in summaries)), rows)
    for each, label in (
        () if ranked else zip(summaries, labels([s.case for s in summaries]), strict=True)
    ):
        own, rows = rows[: len(each.rows)], rows[len(each.rows) :]
        lines += block(label * (len(summaries) > 1), each.count, own)
    return "\n".join([*lines, r"\end{tabular}}"])
