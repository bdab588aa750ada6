"""The numbers of a figure, as columns that pgfplots and MATLAB read as they are."""

import itertools
import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


class FigureData:
    """Named columns. Those that are shorter than the others end in `nan`."""

    def __init__(self) -> None:
        self.columns: dict[str, list[Any]] = {}

    def add(self, *names: str, **columns: ArrayLike) -> None:
        """Add the column `NAMES_KEY` for each keyword, or `NAMES` for the keyword `value`."""
        for key, values in columns.items():
            words = "_".join(filter(None, [*names, "" if key == "value" else key])).replace(
                " = ", "-"
            )
            name = re.sub(r"[^\w.-]+", "_", re.sub(r",? ", "_", words)).strip("_-") or "column"
            numbered = (f"{name}_{number}" for number in itertools.count(2))
            free = next(n for n in itertools.chain([name], numbered) if n not in self.columns)
            self.columns[free] = np.ravel(values).tolist()

    def as_csv(self) -> str:
        """Return a header and the rows, at full precision. No cell needs quotes."""
        rows = itertools.zip_longest(*self.columns.values(), fillvalue=np.nan)
        cells = ([re.sub(r'[,"\s]', " ", str(cell)) for cell in row] for row in rows)
        return "".join(",".join(line) + "\n" for line in (self.columns, *cells))
