"""Split CSV or plain text into cells, as people type it and spreadsheets save it."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import accumulate, islice, pairwise
from typing import NamedTuple

from island_ris.errors import InputError

SPARE_ROWS = 1000
"""The titles and comments that a table may have beside its rows of numbers."""

_CELLS_A_ROW = 100  # on average: more admits wider tables, and takes longer to refuse a wrong file
_FILLED_LINE = re.compile(r'^[ \t,;|"\[\]]*+[^\n]', re.MULTILINE)
_EMPTY_CELLS = re.compile(r'^[ "]*+[\t,;|][ \t,;|"]*+$', re.MULTILINE)
_MISSING = re.compile(r"n/?a|none|null|missing|failed|error|infeasible|\?|#.*[!?A]", re.IGNORECASE)
_NUMBER = re.compile(
    r"[+-]?(\d++\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?(nan|inf)", re.IGNORECASE | re.ASCII
)
_MEASURE = re.compile(r"[+-]?\d[\d.,]* ?(%|°|rad|[kcm]?m)")
_POINT = re.compile(r"(?<![\w.])\d*+\.|‹")  # beside either kind of point, a comma parts cells
TOTAL = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)
COMMENT = re.compile(r"\s*[#%](?![,;|\t]\w)(?!(N/A|NUM!|REF!|VALUE!|DIV/0!|NAME\?))")
_VECTOR = re.compile(
    r"(SRID=(?P<system>\d+);)?((MULTI)?POINT ?Z?(?P<measure>M)? ?|array|tensor)?"
    r"[(\[]{1,2}(?P<inner>[-+\d.,;e ]{3,200})[)\]]{1,2}",
    re.IGNORECASE,
)
_WORD = re.compile(r"[^\W\deE]")


class Cell(NamedTuple):
    """One cell, with the row and column, from 1, at which an editor or spreadsheet shows it."""

    text: str
    row: int
    column: int

    @property
    def value(self) -> float | None:
        """The number that it holds, with a decimal point or a decimal comma."""
        spelt = re.sub(r",(?=\d)", ".", self.text) if "," in self.text else self.text
        spelt = spelt.replace("–", "-")
        return float(spelt) if _NUMBER.fullmatch(spelt) else None

    @property
    def is_number(self) -> bool:
        """Whether it holds a number, bare or with a common unit, or a point."""
        return self.value is not None or bool(_MEASURE.fullmatch(self.text) or self.point)

    @property
    def is_missing(self) -> bool:
        """Whether it stands for a number that is not there."""
        return not self.text or bool(_MISSING.fullmatch(self.text))

    @property
    def is_name(self) -> bool:
        """Whether it holds a label or a note, and no attempt at a number."""
        unsplit = re.search(r"[;|\t]-?\d", self.text)
        return self.text[:1].isalpha() and not (self.is_number or self.is_missing or unsplit)

    @property
    def point(self) -> list[str]:
        """The coordinates that `fused_points` put in it, if any."""
        return self.text[1:-1].split("¦") if self.text[:1] + self.text[-1:] == "‹›" else []

    def refusal(self, expected: str) -> InputError:
        """Return the error that names this cell."""
        found = f"holds {self.text[:40]!r}" if self.text else "is empty"
        return InputError(f"row {self.row}, column {self.column} {found}; expected {expected}")


Row = list[Cell]


class Split(NamedTuple):
    """The rows of a text under one delimiter, and apart from them those that hold no data."""

    rows: list[Row]
    comments: list[Row]
    delimiter: str
    totals: list[Row]
    empty: list[int]
    """The numbers of the rows that hold separators alone."""


NO_TEXT = Split([], [], ",", [], [])
"""Of a table that came from a program."""


def fused_points(text: str) -> str:
    """Spell each WKT point or bracketed vector as ‹x¦y¦z›, which no delimiter splits."""

    def fused(found: re.Match[str]) -> str:
        inner = found["inner"].strip()
        if re.fullmatch(r"4\d{3}", found["system"] or ""):  # EPSG's geographic systems
            raise InputError(
                f"speaks of latitude or longitude in {found[0][:40]!r}; expected metres"
            )
        if re.search(r"\d,\d", inner) and ", " in inner:  # thousands, or decimal commas
            return found[0]
        spaced = re.search(r"[\d.] +[-+.\d]", inner)
        parts = inner.split(";" if ";" in inner else None if spaced else ",")
        parts = [part.strip() for part in (parts[:-1] if found["measure"] else parts)]
        sound = len(parts) in (2, 3) and all(Cell(part, 0, 0).is_number for part in parts)
        return f"‹{'¦'.join(parts)}›" if sound else found[0]

    return _VECTOR.sub(fused, re.sub(r"np\.\w{1,9}\(([^()]{1,40})\)", r"\1", text))


def splits(text: str, most_rows: int, is_heading: Callable[[str], bool]) -> Iterator[list[Split]]:
    """Return the plausible ways to split a text, the likeliest first.

    Those in one inner list are equally likely, as a comma may part values or mark decimals.
    """
    lines, comments = _lines(text, most_rows)
    ends = [0, *(found.end() for found in islice(_EMPTY_CELLS.finditer(text), SPARE_ROWS))]
    empty = list(accumulate((text.count("\n", *span) for span in pairwise(ends)), initial=1))[1:]

    def split(delimiter: str) -> Split:
        rows, totals = _rows(lines, delimiter), []
        while len(rows) > 1 and TOTAL.fullmatch(next(cell.text for cell in rows[-1] if cell.text)):
            totals.append(rows.pop())
        return Split(rows, _rows(comments, delimiter), delimiter, totals, empty)

    likely = _delimiters([line for _, line in lines], is_heading)
    return ([*map(split, equals)] for equals in likely)


def _lines(text: str, most_rows: int) -> tuple[list[tuple[int, str]], list[tuple[int, str]]]:
    """Return the numbered lines that hold anything, and apart from them the comments."""
    lines, comments, number, position = [], [], 1, 0
    limit, cells = most_rows + SPARE_ROWS, 0
    for index, found in enumerate(_FILLED_LINE.finditer(text)):
        number, position = number + text.count("\n", position, found.start()), found.start()
        end = text.find("\n", position)
        line = _unbracketed(text[position : end if end >= 0 else None])
        cells += sum(map(line.count, ",;|\t "))
        if index >= limit or cells > _CELLS_A_ROW * limit:
            raise InputError(f"is far too long; expected a table of at most {most_rows:,} rows")
        if COMMENT.match(line):
            comments.append((number, line.lstrip("#% \t")))
        elif not line.lower().startswith(("sep=", '"sep=', "```")):
            lines.append((number, line))
    return lines, comments


def _delimiters(lines: list[str], is_heading: Callable[[str], bool]) -> list[str]:
    """Return the delimiters to try; those in one string are equally likely."""
    # Punctuation in a title or a note says little, so look at the last rows, outside quotes.
    last = [line for line in lines[-50:] if re.search(r"\d", line)] or lines[-1:]
    if last and not _WORD.search(last[-1]):
        last = [line for line in last if not _WORD.search(line)]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in last]
    shares = {mark: sum(mark in line for line in unquoted) for mark in ";\t|,"}
    found = [mark for mark, share in shares.items() if share]
    found.sort(key=lambda mark: shares[mark] <= len(last) / 2)

    def headings(mark: str) -> int:
        split = (line.split(mark, 20) for line in lines[:20] if mark in line)
        return max((sum(map(is_heading, cells)) for cells in split), default=0)

    if found[:1] == [","] and headings(",") < 2 and not _POINT.search(" ".join(last)):
        return [" ,", *found[1:]]
    if found and shares[found[0]] > len(last) / 2:
        return [found[0], *filter(headings, found[1:])]
    headed = [mark for mark in shares if headings(mark) > 1]
    return list(dict.fromkeys([*headed, *found, " "]))


def _rows(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    texts = [line for _, line in lines]
    if delimiter == " ":  # a unit stays with its heading
        texts = [re.sub(r"(?<=\w) +(?=[(\[]\D)", "", text) for text in texts]
    try:
        reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True, strict=True)
        split = [(lines[reader.line_num - 1][0], cells) for cells in reader]
    except csv.Error:  # a stray quote, which must not swallow the lines below it
        split = [(n, _split(n, text, delimiter)) for (n, _), text in zip(lines, texts, strict=True)]
    rows = []
    for number, cells in split:
        row = [Cell(text.strip().strip("'"), number, n) for n, text in enumerate(cells, 1)]
        while row and not row[-1].text:
            row.pop()
        rows += [row] if row else []
    return rows


def _split(number: int, line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        raise InputError(f"row {number} has a cell that is far too long") from None


def _unbracketed(line: str) -> str:
    """Take off the brackets of a list that was copied from a program, but not those of a unit."""
    if "[" in (inner := line.lstrip("[ ")):
        return line.strip(" ")
    return inner.rstrip("],; ") if inner.rstrip(",; ").endswith("]") else inner.rstrip(" ")
