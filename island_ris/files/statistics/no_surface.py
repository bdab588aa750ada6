"""Whether a file with none of the surfaces' variables means a network with no surface."""

from collections.abc import Iterator, Sequence

from island_ris.channel.assembly import OF_SURFACES
from island_ris.errors import InputError
from island_ris.files.statistics.doubts import near_misses

_REMEDY = "If the network has no surface, add the variable surfaces = 0"
_MOST_NAMED = 6


def doubts_of_no_surface(stated: int | None, others: Sequence[str]) -> Iterator[str]:
    """Refuse a file that seems to have a surface under other names, and warn if it could.

    `stated` is its variable `surfaces`, and `others` are the names in it that are not read.
    """
    if stated == 0:
        return
    lacking = "lacks ap_correlation and user_correlation"
    if stated:
        raise InputError(f"{lacking}, though surfaces is {stated}")
    if slips := list(near_misses(others, OF_SURFACES)):
        hints = " ".join(
            f"Its {name} is empty, or apart from the rest."
            if name.lower() == meant
            else f"Is {name} meant to be {meant}?"
            for name, meant in slips[:_MOST_NAMED]
        )
        raise InputError(f"{lacking}. {hints} {_REMEDY}")
    if others:
        names = ", ".join(others[:_MOST_NAMED]) + " and more" * (len(others) > _MOST_NAMED)
        yield f"{lacking}, so it is read with no surface, ignoring {names}. {_REMEDY}"
