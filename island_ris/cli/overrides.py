"""The study that a command line describes."""

import argparse
from pathlib import Path

from island_ris.cli.flags.common import SETTING_FLAGS
from island_ris.errors import InputError
from island_ris.study.cases import Case, Shard, expand, require_result_name
from island_ris.study.settings import Study, Values, flatten
from island_ris.study.study_file import Draft, parse_value, preset_text


def cases_of(arguments: argparse.Namespace) -> list[Case]:
    """Combine the study file or preset with the flags."""
    if arguments.study and arguments.preset:
        raise InputError("found both a study file and --preset; expected one of them")
    if arguments.study:
        draft = Draft.read(arguments.study)
    else:
        draft = Draft.parse(preset_text(arguments.preset or "default"))

    flags: Values = {}
    for assignment in arguments.set:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set is {assignment!r}; expected NAME=VALUE")
        flags |= flatten({name: parse_value(value)})
    given = vars(arguments)
    flags |= {
        n: given[n] for n in (*SETTING_FLAGS, "statistics", "output") if given.get(n) is not None
    }
    draft = draft.overridden(flags)

    shard = Shard() if given.get("shard") is None else Shard.parse(arguments.shard)
    if shard.parts > 1 and "output" not in flags:  # keep the shards out of each other's way
        output = Study.of({k: v for k, v in draft.values.items() if k == "output"}).output
        require_result_name(output)
        named = Path(output).with_suffix(f".shard-{shard.part}-of-{shard.parts}.nc")
        draft = draft.overridden({"output": str(named)})
    return expand(draft, shard)
