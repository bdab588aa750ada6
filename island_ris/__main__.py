"""`python -m island_ris`."""

import sys

from island_ris.cli.main import main

sys.exit(main())
