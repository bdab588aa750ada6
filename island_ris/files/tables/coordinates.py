"""Which columns of a table hold x, y and z, by the meaning of their headings."""

import re
from collections import defaultdict
from collections.abc import Iterator

from island_ris.errors import InputError
from island_ris.files.tables.labels import KIND_OF, SYNONYMS, words
from island_ris.files.tables.table import Column

_AXES = {
    "x": "x east easting eastings rechtswert",
    "y": "y north northing northings hochwert",
    "z": "z h height heights up hgt ht agl hag",
}
_LEVELS = {"alt", "altitude", "elev", "elevation"}  # z, unless a height stands beside them
_AXIS_OF = {word: axis for axis, spelt in _AXES.items() for word in spelt.split()}
_AXIS_OF |= dict.fromkeys(_LEVELS, "z")
_PLACE = "pos|positions?|coords?|coordinates?|points?|loc|locations?|geom|geometry|wkt|xyz?|utm"
_NODES = {kind: {*SYNONYMS[kind].split()} for kind in ("ap", "user", "surface")}
_NEUTRAL = re.compile(  # words that do not make a coordinate another quantity
    f"{_PLACE}|[kcdm]?m|(kilo|centi|milli)?met(er|re)s?|(us)?ft|us|feet|foot|in|of|tx|rx|n|s|"
    "site|node|local|grid|antenna|ant|mast|above|ground|level"
)
_KINDRED = re.compile(  # words that look like a coordinate, and are never read as one
    "lat|latitude|lon|long|lng|longitude|westing|southing|depth|a?msl|asl|rl|h(ö|oe)he|"
    ".*(height|elev|altitud|altur|easting|northing).*"
)
_NO_PLACES = {"orientation", "rotation", "direction", "velocity", "normal"}  # other vectors
_SURVEYED = {"e": "x", "n": "y", "u": "z"}
_LONGEST_HEADING = 6  # words; a longer text is a title


def _words(heading: str) -> list[str]:
    """Split a heading, and words such as xcoord and posx."""
    glued = rf"\b([xyz])({_PLACE})\b|\b({_PLACE}|ap|ue|tx|rx)([xyz])\b"
    spelt = (w if w == "xyz" else re.sub(glued, r"\1\3 \2\4", w) for w in words(heading))
    return " ".join(spelt).split()


def axis_of(heading: str) -> str | None:
    """Return the one axis that a heading names, if it does."""
    spelt = _words(heading)
    axes = {_AXIS_OF[word] for word in spelt if word in _AXIS_OF}
    return axes.pop() if len(axes) == 1 and len(spelt) <= _LONGEST_HEADING else None


def is_heading(text: str) -> bool:
    """Tell whether a cell heads a coordinate."""
    return bool(axis_of(text) or _numbered(text))


def foreign_words(text: str) -> list[str]:
    """Return the words that a coordinate's heading would not have, as in `x error`."""
    others = (w for w in _words(text) if w not in _AXIS_OF and KIND_OF.get(w) not in _NODES)
    return [word for word in others if not _NEUTRAL.fullmatch(word)]


def choose(given: list[Column], kind: str) -> tuple[list[Column], list[str]]:
    """Return the columns of x, y and perhaps z, and the headings passed over that look like one."""
    columns = [each for each in _spelt_out(given) if any(cell.text for cell in each.cells)]
    columns = [each for each in columns if _NO_PLACES.isdisjoint(each.words)]
    if any(axis_of(each.heading) and _NODES[kind] & {*_words(each.heading)} for each in columns):
        strangers = set().union(*_NODES.values()) - _NODES[kind]  # as user_x beside ap_x
        columns = [each for each in columns if strangers.isdisjoint(_words(each.heading))]
    has_azimuth = any({"azimuth", "az"} & {*each.words} for each in columns)

    def doubt(column: Column) -> tuple[int, bool, bool, bool]:
        """Rank rivals: the plainest heading, of our side, no altitude, and no second x as in x2."""
        spelt, foreign = {*_words(column.heading)}, len(foreign_words(column.heading))
        second = bool(re.search(r"\d\s*$", column.heading))
        return foreign, not spelt & _NODES[kind], bool(spelt & _LEVELS), second

    def is_height(column: Column, x: Column) -> bool:
        """Whether it is no angle of elevation, and neither the ground's nor another thing's."""
        spelt = {*column.words}
        angle = has_azimuth and spelt & {"elev", "elevation"}
        if angle or ("ground" in spelt and "above" not in spelt):
            return False
        # An unknown unit of a plain height is refused later, by its name.
        bare = column.heading if spelt & _LEVELS else re.sub(r"[(\[].*", "", column.heading)
        return {*foreign_words(bare)} <= {*foreign_words(x.heading)}

    chosen: list[Column] = []
    for axis in _AXES:
        rivals = [each for each in columns if axis_of(each.heading) == axis]
        rivals = [each for each in rivals if axis != "z" or is_height(each, chosen[0])]
        best = [each for each in rivals if doubt(each) == min(map(doubt, rivals))]
        if any(not _same(each, best[0]) for each in best[1:]) or (not best and axis != "z"):
            headings = ", ".join(repr(column.heading[:20]) for column in given[:8])
            raise InputError(f"has the headings {headings}; expected one column headed {axis!r}")
        chosen += best[:1]
    return chosen, [
        each.heading
        for each in columns
        if any(word in _AXIS_OF or _KINDRED.fullmatch(word) for word in _words(each.heading))
        or _numbered(each.heading)
        if not any(_same(each, taken) for taken in chosen)
    ]


def _same(first: Column, second: Column) -> bool:
    values = [[c.text if c.value is None else c.value for c in e.cells] for e in (first, second)]
    return values[0] == values[1] and axis_of(first.heading) == axis_of(second.heading)


def _numbered(heading: str) -> tuple[str, int] | None:
    """Split a heading such as rx_pos_0 into its stem and its number."""
    found = re.fullmatch(r"(.*\D)([0-3])(\D*)", heading[:200])
    if found and not axis_of(heading) and any(re.fullmatch(_PLACE, w) for w in words(heading)):
        return found[1], int(found[2])
    return None


def _spelt_out(columns: list[Column]) -> Iterator[Column]:
    """Name the axis of numbered columns and of a surveyor's E and N, and split those of points."""
    numbers = defaultdict(list)
    for stem, number in filter(None, (_numbered(column.heading) for column in columns)):
        numbers[stem].append(number)
    letters = [letter_of(column.heading) for column in columns]
    surveyed = {"e", "n"} <= {*letters} and "x" not in (axis_of(each.heading) for each in columns)
    for column, letter in zip(columns, letters, strict=True):
        heading, cells = column
        stem, number = _numbered(heading) or ("", 0)
        if sorted(numbers[stem]) in ([0, 1], [0, 1, 2], [1, 2], [1, 2, 3]):
            yield Column(f"{'xyz'[number - min(numbers[stem])]} of {heading}", cells)
        elif surveyed and letter in _SURVEYED:
            alone = rf"(?i)(?<![a-z]){letter}(?![a-z])"
            yield Column(re.sub(alone, _SURVEYED[letter], heading), cells)
        elif points := [cell.point for cell in cells if cell.point]:
            for cell in (cell for cell in cells if len(cell.point) != len(points[0])):
                if not foreign_words(heading):
                    raise cell.refusal(f"a point of {len(points[0])} coordinates, as the first is")
            for at, axis in enumerate("xyz"[: len(points[0])]):
                parts = [cell._replace(text="".join(cell.point[at : at + 1])) for cell in cells]
                yield Column(f"{axis} of {heading}", parts)
        else:
            yield column


def letter_of(heading: str) -> str:
    """Return the letter of a heading such as `E (m)` or `UTM_N`."""
    first, *rest = [word for word in words(heading) if not re.fullmatch(_PLACE, word)] or [""]
    return "" if foreign_words(" ".join(rest)) else first
