"""What the ranks of a job tell each other. All are plain dictionaries, which the codec carries."""

from collections.abc import Sequence
from typing import NamedTuple, NotRequired, TypedDict

from island_ris.files.results.format import Record
from island_ris.search.state import State
from island_ris.study.outcomes import Answer


class Checkpoint(TypedDict):
    """What is done of a realization. Checkpoint files hold exactly this."""

    answers: dict[str, Answer]
    """Those of the searches that are finished."""
    ring: State | None
    """The islands of a search that was stopped, with the name of its `design`."""


class Task(Checkpoint):
    """From rank 0 to a ring's leader: a realization, and the designs that are wanted of it."""

    index: int
    designs: list[str]


class Order(NamedTuple):
    """From a ring's leader to its ranks: what all must know of a task."""

    realization: int
    designs: list[str]
    searches: list[str]
    resumed: str | None


class Report(TypedDict):
    """From a ring to rank 0: a realization's `columns` if it is finished, or what is `saved`."""

    index: int
    columns: NotRequired[dict[str, Record]]
    saved: NotRequired[Checkpoint]
    ahead: NotRequired[dict[str, Answer]]
    """With the columns: the answers that were found ahead, which may serve again."""
    notice: NotRequired[str]
    failure: NotRequired[str]


class Ending(TypedDict, total=False):
    """From rank 0 to all, last: the command's `status`, or what `run_study` returns or raises."""

    status: int
    results: State
    error: tuple[str, str, bool]
    """The exception's class and message, and whether it is an InputError."""


class Announcement(TypedDict, total=False):
    """From rank 0 to all: `designs` to load, a case's `study` to work on, or the `ending`."""

    designs: Sequence[str]
    digests: dict[str, str]
    study: State
    site: State
    """The fields of a traced site, with the first case that uses it."""
    starts: Sequence[int]
    rings: int
    batch: State
    """For `place`, the trials to make."""
    ending: Ending
