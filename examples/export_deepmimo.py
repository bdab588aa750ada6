"""Write the tables of nodes and paths from the arrays of a DeepMIMO 4 scenario.

    python export_deepmimo.py SCENARIO nodes.csv paths.csv --aps 0:90 1:90 --surfaces 2:-90

This is `island-ris trace deepmimo` with --overwrite, and passes its other flags on.
"""

import argparse
import sys

from island_ris.cli.main import main
from island_ris.trace.pairs import export

__all__ = ["export"]  # for a program that has loaded the arrays itself

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name in "scenario", "nodes", "paths":
        parser.add_argument(name)
    for kind in "aps", "surfaces":
        parser.add_argument(f"--{kind}", nargs="+", metavar="NUMBER:FACING")
    parser.add_argument("--every", nargs=1, help="keep one user in so many")
    parser.add_argument("--angle", nargs=1, help="zenith, or elevation as from AODT")
    given, others = parser.parse_known_args()
    files = [vars(given).pop(name) for name in ("scenario", "nodes", "paths")]
    flags = [word for name, words in vars(given).items() if words for word in (f"--{name}", *words)]
    sys.exit(main(["trace", "deepmimo", "--overwrite", *flags, *others, "--", *files]))
