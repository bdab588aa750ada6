"""Whether a study may go on in a result file that exists."""

from collections.abc import Mapping
from pathlib import Path

from island_ris.errors import InputError, warn
from island_ris.runner.records import Provenance, library_versions
from island_ris.study.names import AHEAD
from island_ris.study.settings import first_difference, table_digests

_ADVICE = "Restore that, choose another --output, or start again with --overwrite"


def difference(ours: Provenance, stored: Provenance) -> str:
    """Say what gives the stored study other numbers than ours for the same design, if anything."""
    study, earlier = ours.case.study, stored.case.study
    if bool(study.statistics) != bool(earlier.statistics):
        return f"it was made {'with' if earlier.statistics else 'without'} --statistics"
    now = study.identity() | {"shard": str(ours.case.shard)}
    then = earlier.identity() | {"shard": str(stored.case.shard)}
    if name := first_difference(now, then):
        if name in table_digests(study.values()):
            return f"the table of {name} is not the one that it was made from"
        return f"{name} was {then.get(name)!r} and is now {now.get(name)!r}"
    for name in set(AHEAD) & set(study.labels) & set(earlier.labels):
        if (name in study.designs) != (name in earlier.designs):
            return f"{name} was {'our design' if name in earlier.designs else 'one of your own'}"
    for file, digest, old in zip(study.statistics, ours.digests, stored.digests, strict=False):
        if digest != old:
            return f"the statistics in {file} are not those that it was made from"
    return ""


def require_no_doubt(path: Path, doubts: Mapping[str, str]) -> None:
    """Refuse to put two versions of a design in one file."""
    for name, doubt in doubts.items():
        raise InputError(
            f"{path}: cannot resume, since {doubt}. Restore it, add --redo {name} to compute only "
            f"that design again, or add --trust {name} if you know that it is the same design"
        )


def require_same_study(ours: Provenance, stored: Provenance, *, empty: bool) -> None:
    """Refuse to mix two studies, or to lose a result. An `empty` file has none to lose."""

    def refuse(what: str, advice: str = _ADVICE) -> InputError:
        return InputError(f"{ours.case.path}: cannot resume, since {what}. {advice}")

    study, earlier = ours.case.study, stored.case.study
    if cause := difference(ours, stored):
        raise refuse(cause)
    if study.realizations < earlier.realizations:
        raise refuse(f"realizations was {earlier.realizations} and is now {study.realizations}")
    for name in () if empty else earlier.labels:
        if name not in study.labels:
            raise refuse(
                f"designs was {list(earlier.labels)} and now lacks {name}",
                "To add a design, list it beside all that the file has",
            )
    if stored.versions != library_versions():
        warn(
            f"{ours.case.path} was begun with {stored.versions}; with other versions, "
            "new realizations may differ from an unbroken run's by the luck of the search"
        )
