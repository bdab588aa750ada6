"""The settings of a study, and the tables that they belong to."""

import re
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator

from island_ris import limits
from island_ris.channel.pilots import ASSIGNMENTS
from island_ris.errors import InputError, shown
from island_ris.objective.system import System
from island_ris.scenario.named import NAMED
from island_ris.scenario.scenario import Scenario
from island_ris.scenario.site import TABLE_SETTINGS
from island_ris.schema import Count, FileName, Real, Settings, unknown_setting
from island_ris.search.options import SearchOptions
from island_ris.study.names import (
    AHEAD,
    OURS,
    SEARCH_CLASSES,
    design_name,
    label_of,
    split_designs,
    with_file,
)
from island_ris.study.reporting import STORED_UNIT, Figures, Unit
from island_ris.toml_text import write_pair

Values = dict[str, Any]
"""Settings by bare name. No name occurs in two tables, so none needs its table's."""

SECTIONS: dict[str, type[Settings]] = {
    "scenario": Scenario,
    "system": System,
    "search": SearchOptions,
}
_OF_REPORTS = ("unit", "figures", "buildings")
_FREE = ("realizations", "designs", "statistics", "output", "checkpoint_seconds", *_OF_REPORTS)
RULES_FOR_FILES = {"pilot_assignment": ASSIGNMENTS, "clustering": ("dynamic",)}
"""The scenario's values that need only statistics, and so replace a file's pilots or clusters."""


def _design_list(value: Any) -> Any:
    names = split_designs(value) if isinstance(value, str) else value
    if not isinstance(names, list | tuple):
        raise ValueError('expected a list of designs, as in ["mse", "ide"]')
    return [design_name(name) for name in names]


def _bare_name(file: str) -> str:
    return str(re.split(r"[/\\]", file)[-1])


class Study(Settings):
    """One case: everything that decides the numbers in one result file."""

    realizations: Count = Field(default=10, ge=1, le=limits.MAX_REALIZATIONS)
    """The number of channel realizations. Raise it with --resume to extend a study."""
    seed: Count = Field(default=1, ge=0, lt=2**63)
    """The root of every random stream."""
    designs: Annotated[tuple[str, ...], BeforeValidator(_design_list)] = Field(
        default=("no-ris", "random", "mse", "ide", "memetic"),
        description=f"Of {', '.join(OURS)}, or yours.",
    )
    statistics: Annotated[
        tuple[FileName, ...],
        BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
    ] = ()
    """Files of statistics in place of the scenario, each with one or many realizations."""
    output: FileName = "results.nc"
    """The result file. A sweep adds each case's values to the name."""
    unit: Unit = STORED_UNIT
    """Of throughputs in tables and figures: Mbit/s or bit/s/Hz. Files always hold Mbit/s."""
    figures: Figures | None = None
    """The kinds of figure with which a run ends. Unset, cdf, and for a sweep sweep or trade."""
    buildings: FileName | None = None
    """A CSV file of outlines for the maps, or preset:munich. Unset, a preset site has its own."""
    checkpoint_seconds: Real = Field(default=300.0, ge=0)
    """How often a ring saves the islands of a realization that takes long."""
    history_points: Count = Field(default=101, ge=2, le=100_001)
    """The most generations kept for convergence. The islands' records keep every fifth."""
    scenario: Scenario = Scenario()
    system: System = System()
    search: SearchOptions = SearchOptions()

    @field_validator("designs")
    @classmethod
    def _each_once(cls, designs: tuple[str, ...]) -> tuple[str, ...]:
        if not designs or len(set(map(label_of, designs))) < len(designs):
            raise ValueError("expected at least one design, and each only once")
        return designs

    @property
    def labels(self) -> tuple[str, ...]:
        """The designs' names in results."""
        return tuple(map(label_of, self.designs))

    @property
    def searches(self) -> tuple[str, ...]:
        """Those of our designs that a ring must find. One of a user's may have such a label."""
        return tuple(name for name in self.designs if name in (*SEARCH_CLASSES, *AHEAD))

    @property
    def rules_for_files(self) -> dict[str, str]:
        """What replaces the pilots and clusters of its files. A saved scenario holds its own."""
        chosen = {name: getattr(self.scenario, name) for name in RULES_FOR_FILES}
        return {n: v for n, v in chosen.items() if self.statistics and v in RULES_FOR_FILES[n]}

    @classmethod
    def of(cls, values: Values) -> Self:
        """Validate settings given by bare name."""
        tables: dict[str, Any] = {section: {} for section in SECTIONS}
        for name, value in values.items():
            (tables[section] if (section := section_of(name)) else tables)[name] = value
        if files := tables.get("statistics"):
            tables.setdefault("realizations", len(files) if isinstance(files, list | tuple) else 1)
        study = cls.parse(tables)
        if study.system.surface_type != "star" or study.scenario.two_sided:
            return study
        behind = study.scenario.model_copy(update={"two_sided": True})
        return study.model_copy(update={"scenario": behind})

    def values(self) -> Values:
        """Return every setting that applies, by bare name."""
        return {name: value for table in self._tables().values() for name, value in table.items()}

    def identity(self) -> Values:
        """Return the settings that decide one design's numbers in one realization."""
        values = {name: value for name, value in self.values().items() if name not in _FREE}
        return values | table_digests(values)

    def with_values(self, **changes: Any) -> Self:
        """Return a copy with some settings changed."""
        held = {name: table for name in TABLE_SETTINGS if (table := getattr(self.scenario, name))}
        return self.of(self.values() | held | changes)

    def to_toml(self) -> str:
        """Return a study file that gives this study."""
        unused = {"output"} if self.statistics else {"output", "statistics"}
        lines = []
        tables = self._tables()
        # Where a design's file lay is no part of the study; the digest of its code is.
        tables[""]["designs"] = [
            _bare_name(each) if ".py:" in each else with_file(each, _bare_name)
            for each in self.designs
        ]
        for section, table in tables.items():
            lines += [f"\n[{section}]"] if section and table else []
            lines += [
                write_pair(name, value)
                for name, value in table.items()
                if name not in unused and value is not None
            ]
        return "\n".join(lines) + "\n"

    def _tables(self) -> dict[str, Values]:
        top = self.model_dump(mode="json")
        tables = {"": top} | {section: top.pop(section) for section in SECTIONS}
        for name in NAMED[self.scenario.name]:
            if tables["scenario"][name] is None:  # left out, it would be the scenario's again
                tables["scenario"][name] = "none"
        if self.statistics:
            scenario = tables["scenario"].items()
            tables["scenario"] = {n: v for n, v in scenario if applies_to_files(n, v)}
        return tables


TABLES: dict[str, type[Settings]] = {"": Study, **SECTIONS}
"""The tables of a study file, the top level first."""


def section_of(name: str) -> str:
    """Return the table to which a setting belongs; the top level is ''."""
    for section, model in TABLES.items():
        if name in model.model_fields:
            return section
    known = [known for model in TABLES.values() for known in model.model_fields]
    raise InputError(unknown_setting(name, [*known, "sweep"]))


def applies_to_files(name: str, value: Any) -> bool:
    """Tell whether a setting has an effect when files of statistics replace the scenario."""
    is_rule = str(value).strip().lower() in RULES_FOR_FILES.get(name, ())
    return is_rule or section_of(name) != "scenario"


def table_digests(values: Values) -> dict[str, str]:
    """Return what stands for each of a site's tables: its digest, wherever its file lies."""
    tables = {name: values.get(name) for name in TABLE_SETTINGS}
    return {name: each["digest"] for name, each in tables.items() if isinstance(each, dict)}


def first_difference(ours: Values, theirs: Values) -> str | None:
    """Return the name of the first setting that differs."""
    return next((name for name in ours | theirs if ours.get(name) != theirs.get(name)), None)


class _Index(Settings):
    realization: Count = Field(ge=0, lt=2**31)


def require_index(realization: object) -> int:
    """Refuse what cannot be the index of a realization."""
    try:
        return _Index.parse({"realization": realization}).realization
    except InputError:
        raise InputError(
            f"realization is {shown(realization)}; expected a whole number from 0"
        ) from None
