"""What designs set: the names and units of each, and what a kind of table needs of it."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from island_ris.errors import InputError
from island_ris.files.tables.labels import KIND_OF, stem, words
from island_ris.files.tables.table import Column
from island_ris.files.tables.units import Units


class Quantity(NamedTuple):
    """What a file may hold."""

    variables: tuple[str, ...]
    """Its names in a binary file: the usual one, that one's singular, and others."""
    pattern: str
    """Of its heading in a table."""
    units: Units
    also: tuple[str, ...] = ()
    """More words that a plain heading may have."""

    @property
    def name(self) -> str:
        """The usual name."""
        return self.variables[0]

    def heads(self, heading: str) -> bool:
        """Tell whether a heading is this quantity's."""
        return bool(re.search(self.pattern, heading[:200], re.IGNORECASE))

    def is_plainly(self, heading: str) -> bool:
        """Tell whether a heading names it, and at most its unit and what it belongs to."""
        usual = {*self.variables, *self.units.divisors, *KIND_OF, *self.also}
        return self.heads(heading) and {*words(heading)} <= usual

    def among(self, columns: Sequence[Column]) -> list[Column]:
        """Return the column or the numbered series with the plainest of its headings."""
        series = defaultdict(list)
        for column in (each for each in columns if self.heads(each.heading)):
            series[stem(column.heading) or column.heading].append(column)

        def rank(group: list[Column]) -> tuple[bool, int, bool]:
            usual = {*group[0].words} <= {*self.variables[:2], *self.units.divisors}
            return self.is_plainly(group[0].heading), len(group), usual

        best = max(map(rank, series.values()), default=None)
        return [column for group in series.values() if rank(group) == best for column in group]


_PI = r"(2 ?)?(pi|π)"
PHASES = Quantity(
    ("phases", "phase", "theta"),
    "^(?!.*transmission).*(phase|theta|angle|θ)",
    Units(
        "phases in radians",
        dict.fromkeys(("radians", "radian", "rad", "rads"), 1.0),
        {
            "degrees": r"deg|degs|degrees?|grad|\w*[°º˚]|\w* ?[(\[][¡ø\ufffd][)\]]",
            "multiples of π": rf"\w* ?(/|×|\*|\bx|\bof|\bover) ?{_PI}|\w* ?[(\[]{_PI}( rad)?[)\]]",
            "another unit": "turns|cycles|mrad|wavelengths",
        },
    ),
)
POWERS = Quantity(
    ("powers", "power", "eta", "ap_powers"),
    "power|share|η|(?<![a-z])eta(?![a-z])",
    Units(
        "powers as shares of the full power, from 0 to 1",
        {"%": 100.0, "percent": 100.0, "shares": 1.0, "share": 1.0},
        {"dB": "db|dbm|dbw", "watts": "w|mw|watts?|milliwatts?"},
    ),
)
TRANSMISSION_PHASES = PHASES._replace(
    variables=("transmission_phases", "transmission_phase", "transmission"),
    pattern="transmission",
    also=PHASES.variables,
)
GAINS = Quantity(
    ("gains", "gain"),
    "gain",
    Units("linear power gains", {"linear units": 1.0, "linear": 1.0}, {"dB": "db"}),
    ("power", "amplifier"),
)
SPLITS = Quantity(
    ("splits", "split"), "split", POWERS.units._replace(expected="shares of the power, from 0 to 1")
)
BESIDE_PHASES = {each.name: each for each in (TRANSMISSION_PHASES, SPLITS, GAINS)}
"""What only some kinds of surface set."""


def is_quantity(heading: str) -> bool:
    """Tell whether a heading is that of phases, on either face, or of powers."""
    return any(each.heads(heading) for each in (PHASES, TRANSMISSION_PHASES, POWERS))


class Need(NamedTuple):
    """What a kind of table must hold."""

    quantity: Quantity
    axes: Mapping[str, int]
    """The size of each, in the order of the result. The realizations have 0, for any number."""
    surfaces: int = 1
    """Into which the elements may be parted, as one more axis."""
    only_named: bool = False
    """Whether only a heading or a name can tell it, as it stands beside another quantity."""

    @property
    def is_series(self) -> bool:
        """Whether there is a design for each realization."""
        return "realization" in self.axes

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one design."""
        return tuple(size for size in self.axes.values() if size)

    @property
    def layouts(self) -> list[Mapping[str, int]]:
        """The axes, and the same with the elements parted into their surfaces."""
        outer = {axis: size for axis, size in self.axes.items() if axis != "element"}
        parted = {"surface": self.surfaces, "element": self.shape[0] // (self.surfaces or 1)}
        return [self.axes, outer | parted] if self.surfaces > 1 else [self.axes]

    def absence(self, names: Iterable[str]) -> InputError:
        """Say that a file lacks it. A name that resembles a gain or a split is not passed over."""
        quantity = self.quantity
        alike = (name for name in names if name.lower().startswith(quantity.pattern))
        for name in alike if quantity.name in BESIDE_PHASES else ():
            return InputError(
                f"holds {name[:40]!r}; expected the name {quantity.name!r}, "
                f"for {quantity.units.expected}"
            )
        return Absent()

    @property
    def expected(self) -> str:
        """The words for it in a refusal."""
        each = " for each realization" * self.is_series
        if "ap" in self.axes:
            return "a matrix of {} APs × {} users".format(*self.shape) + each
        return f"{self.shape[0]} {self.quantity.name}{each}, one for each {[*self.axes][-1]}"


class Absent(InputError):
    """A file has nothing under the quantity's names."""
