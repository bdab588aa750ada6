"""Write the tables of settings.md from the settings themselves: python docs/settings_tables.py."""

from pathlib import Path

from island_ris.scenario.named import NAMED
from island_ris.study.settings import SECTIONS, TABLES, Study
from island_ris.toml_text import write_value

PAGE = Path(__file__).with_name("settings.md")
MARK = "<!-- The rest is written by settings_tables.py. -->"


def page() -> str:
    """Return the page with its tables up to date."""
    named = {name: Study.of({"name": name}).values() for name in NAMED}
    paper = named.pop("paper")

    def shown(value: object) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return f"has {len(value)}"
        return "unset" if value is None else f"`{write_value(value)}`"

    lines = [PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK]
    for section, model in TABLES.items():
        lines += ["", f"## `[{section}]`" if section else "## The top level", ""]
        lines += ["| Setting | Default | Meaning |", "|---|---|---|"]
        for name, field in model.model_fields.items():
            if name not in SECTIONS:
                other = "".join(
                    f"; {scenario} {shown(values[name])}"
                    for scenario, values in named.items()
                    if values[name] != paper[name]
                )
                lines.append(f"| `{name}` | {shown(paper[name])}{other} | {field.description} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
