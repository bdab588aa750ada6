"""Write the tables of settings.md from the settings themselves: python docs/settings_tables.py."""

from pathlib import Path

import tomlkit

from island_ris.study.settings import SECTIONS, TABLES, Study

PAGE = Path(__file__).with_name("settings.md")
MARK = "<!-- The rest is written by settings_tables.py. -->"


def page() -> str:
    """Return the page with its tables up to date."""
    paper, hotspot = (Study.of({"name": name}).values() for name in ("paper", "hotspot"))

    def shown(value: object) -> str:
        return "unset" if value is None else f"`{tomlkit.item(value).as_string()}`"

    lines = [PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK]
    for section, model in TABLES.items():
        lines += ["", f"## `[{section}]`" if section else "## The top level", ""]
        lines += ["| Setting | Default | Meaning |", "|---|---|---|"]
        for name, field in model.model_fields.items():
            if name not in SECTIONS:
                other = f"; hotspot {shown(hotspot[name])}" if hotspot[name] != paper[name] else ""
                lines.append(f"| `{name}` | {shown(paper[name])}{other} | {field.description} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
