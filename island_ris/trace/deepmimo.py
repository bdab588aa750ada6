"""Load a DeepMIMO 4 scenario: with the paths between transmitters, and with no pickle."""

import io
from contextlib import redirect_stdout
from typing import Any
from unittest.mock import patch

import numpy as np

from island_ris.errors import InputError
from island_ris.trace.extras import in_a_line, tracer
from island_ris.typed import user_path

_MATRICES = ["tx_pos", "rx_pos", "power", "aod_az", "aod_el", "aoa_az", "aoa_el"]
_ALL_PATHS = 10**9  # `load` would cut each link again


def load_pairs(scenario: str) -> list[Any]:
    """Return the arrays from each transmitter to each set of receivers, by a name or a folder."""
    deepmimo, folder, name = tracer("deepmimo"), user_path(scenario).absolute(), scenario
    if (folder / "params.json").is_file():
        deepmimo.config.set("scenarios_folder", str(folder.parent))
        name = folder.name
    numpy_load: Any = np.load

    def without_pickles(file: Any, **options: Any) -> Any:
        return numpy_load(file, **options | {"allow_pickle": False})

    try:
        # Its loader allows pickles, and would wait for an answer on whether to download.
        with (
            patch("numpy.load", without_pickles),
            patch("sys.stdin", io.StringIO()),
            redirect_stdout(io.StringIO()),
        ):
            loaded = deepmimo.load(name, rx_sets="all", max_paths=_ALL_PATHS, matrices=_MATRICES)
    except EOFError as error:
        if "reading a line" not in str(error):
            raise InputError(f"{scenario}: one of its files is empty") from None
        raise InputError(
            f"{scenario}: no such scenario; give its folder, whose name must be in lower case, or "
            f"fetch it first with deepmimo.download({name!r})"
        ) from None
    except Exception as error:  # whatever its parsers raise
        cause = "it holds a pickle" if "allow_pickle" in str(error) else in_a_line(error)
        raise InputError(f"{scenario}: cannot be loaded: {cause}") from None
    if isinstance(loaded, getattr(deepmimo, "DynamicDataset", ())):
        raise InputError(f"{scenario}: has several snapshots; expected a static scenario")
    return list(loaded.datasets) if isinstance(loaded, deepmimo.MacroDataset) else [loaded]
