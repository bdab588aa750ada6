"""Trace a table of nodes with Sionna RT 2, and write the table of paths.

    python export_sionna.py munich nodes.csv paths.csv

This is `island-ris trace sionna` with --overwrite, and passes its other flags on.
"""

import argparse
import sys

from island_ris.cli.main import main

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name in "scene", "nodes", "paths":
        parser.add_argument(name)
    parser.add_argument("--ghz", help="the carrier; 3.5 by default")
    parser.add_argument("--keep", help="the most paths of one link; all by default")
    given, others = parser.parse_known_args()
    files = [vars(given).pop(name) for name in ("scene", "nodes", "paths")]
    flags = [f"--{name}={text}" for name, text in vars(given).items() if text is not None]
    sys.exit(main(["trace", "sionna", "--overwrite", *flags, *others, "--", *files]))
