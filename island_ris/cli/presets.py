"""The `presets` command."""

import argparse
import itertools
import textwrap
from collections.abc import Iterator

from island_ris.scenario.site import TABLE_SETTINGS
from island_ris.study.settings import SECTIONS, TABLES, Study
from island_ris.study.site_tables import with_site
from island_ris.study.study_file import Draft, preset_names, preset_text
from island_ris.toml_text import write_pair


def presets(arguments: argparse.Namespace) -> None:
    """List the presets, or print one with every setting explained."""
    if arguments.name:
        print("\n".join(_commented(preset_text(arguments.name))))
        return
    for name in preset_names():
        about = " ".join(line[2:] for line in _opening_comment(preset_text(name)))
        print(textwrap.fill(f"{name:15}{about}", 100, subsequent_indent=" " * 15))


def _opening_comment(text: str) -> list[str]:
    return list(itertools.takewhile(lambda line: line.startswith("#"), text.splitlines()))


def _commented(text: str) -> Iterator[str]:
    """Yield the preset's own settings as they are, and all others as comments with their values."""
    draft = Draft.parse(text)
    tables = {name: draft.values.get(name) for name in TABLE_SETTINGS}  # without their digests
    values = Study.of(with_site(draft.values)).values() | tables
    yield from _opening_comment(text)
    yield "# Remove the # before a setting to change it."
    for section, model in TABLES.items():
        if section:
            yield f"\n\n[{section}]"
        for name, field in model.model_fields.items():
            if name not in SECTIONS and name not in draft.sweep:
                yield f"\n# {field.description}"
                yield f"{'' if name in draft.values else '# '}{write_pair(name, values[name])}"
    yield "\n\n# Each combination of the values listed here is a case, with its own result file."
    yield "[sweep]"
    swept = [write_pair(name, each) for name, each in draft.sweep.items()]
    yield from swept or ["# elements = [100, 256]"]
