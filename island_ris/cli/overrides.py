"""The study that a command line describes."""

import argparse

from island_ris.cli.flags.common import SETTING_FLAGS
from island_ris.errors import InputError, about, shown, warn
from island_ris.study.cases import Case, Shard, require_own_shard
from island_ris.study.compose import compose
from island_ris.study.study_file import Draft
from island_ris.toml_text import read_value


def cases_of(arguments: argparse.Namespace) -> list[Case]:
    """Combine the study file or preset with the flags."""
    flags, runs = draft_of(arguments), hasattr(arguments, "designs")
    shard = Shard() if getattr(arguments, "shard", None) is None else Shard.parse(arguments.shard)
    study, preset, places = arguments.study, arguments.preset, hasattr(arguments, "choose")
    cases = compose(study, preset, flags.values, flags.sweep, shard, runs=runs, places=places)
    for case in cases:
        require_own_shard(case)
    return cases


def draft_of(arguments: argparse.Namespace) -> Draft:
    """Return what the flags set and sweep. Of two that name one setting, the later one counts."""
    given, flags, steps = vars(arguments), Draft(), []
    for flag, form in (("set", "NAME=VALUE"), ("sweep", "NAME=A,B,C")):
        for assignment in given.get(flag, ()):
            name, equals, text = assignment.partition("=")
            if not equals:
                raise InputError(f"--{flag} is {shown(assignment)}; expected {form}")
            with about(f"--{flag}"):
                table = {name: read_value(text)} if flag == "set" else {"sweep": {name: text}}
                steps.append((assignment.stamp, Draft.of(table)))
    own = {
        n: given[n] for n in (*SETTING_FLAGS, "statistics", "output") if given.get(n) is not None
    }
    values = {n: v if n in ("statistics", "output") else read_value(str(v)) for n, v in own.items()}
    set_too = {name: value for _, step in steps for name, value in step.values.items()}
    steps += [(getattr(own[name], "stamp", -1), Draft({name: values[name]})) for name in own]
    for _, step in sorted(steps, key=lambda pair: pair[0]):
        for twice in flags.swept.keys() & step.swept.keys():
            raise InputError(f"{twice} is swept twice; list all its values in one --sweep")
        flags = flags.overridden(step)
    for name in (name for name in values if name in flags.values):  # its own flag beats --set
        if set_too.get(name, values[name]) != values[name]:
            warn(f"--set {name} has no effect, since --{name.replace('_', '-')} is given too")
        flags.values[name] = values[name]
    return flags
