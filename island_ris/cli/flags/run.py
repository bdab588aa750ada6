"""The flags of `run`, `place` and `presets`."""

from island_ris.cli.flags.common import SETTING_FLAGS, add_overwrite, add_study, add_trust, whole
from island_ris.cli.words import Command


def run(parser: Command) -> None:
    """Run a study. It writes netCDF and the CDF plot, and prints the summary."""
    settings, add = add_study(parser, *SETTING_FLAGS), parser.add_argument
    text = ".npz, .nc or .mat files in place of the scenario, one for each realization"
    add("--statistics", nargs="+", metavar="FILE", help=text, group=settings)
    add("--output", metavar="FILE", help="the result file (default: results.nc)", group=settings)
    existing = parser.add_mutually_exclusive_group()
    add("--resume", action="store_true", help="continue, on any number of ranks", group=existing)
    add_overwrite(parser, existing)
    text = "with --resume: compute a design of your own again, and keep all others"
    add("--redo", action="append", default=[], metavar="DESIGN", help=text)
    add_trust(parser, "with --resume: keep the results of a design of your own, unchecked")
    add("--shard", metavar="I/COUNT", help="compute every COUNT-th realization, from I (from 0)")
    add("--rings", type=whole, metavar="COUNT", help="rings of ranks (default: the fastest)")
    add("--no-plot", action="store_true", help="draw no figure")
    add("--dry-run", action="store_true", help="only check, and estimate time and memory")
    add("--ranks", type=whole, metavar="COUNT", help="with --dry-run: those of the real job")


def place(parser: Command) -> None:
    """Choose some of a study's surfaces, for the last of its designs. It writes the study that runs
    the choice and a map, which --output names (default: the study's output, with _placed)."""
    text = "how many of the listed or traced surfaces, or of those in use_surfaces"
    parser.add_argument("--choose", type=whole, required=True, metavar="COUNT", help=text)
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    run(parser)


def presets(parser: Command) -> None:
    """List the built-in studies, or print one as commented TOML to edit."""
    parser.add_argument("name", nargs="?", metavar="NAME", help="the preset to print")
