"""What reading tables and study files costs at ten times their size, and refusing past a limit."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np

from island_ris import InputError
from island_ris.study.compose import compose
from island_ris.study.positions import with_positions
from tests.support import load_phases

SIZE = 1600  # rows; ten times this is near the limits on elements and APs
Reader = Callable[[Path], object]


def inputs(rows: int) -> dict[str, tuple[str, Reader]]:
    """Return a text of each kind, and what reads it."""
    values = np.random.default_rng(1).uniform(-3, 3, (rows, 2)).tolist()
    table = "".join(f"{rows - n},{x},{y}\n" for n, (x, y) in enumerate(values))
    return {
        "phase table": (f"element,phase,gain\n{table}", lambda path: load_phases(path, rows)),
        "positions": (f"ap,x,y\n{table}", lambda path: with_positions({"ap_positions": path})),
        "study file": (f"ap_positions = {values}", lambda path: compose(path)[0].study.to_toml()),
    }


def past_limits() -> dict[str, tuple[str, Reader]]:
    """Return texts that must be refused."""
    positions = inputs(1)["positions"][1]
    return {
        "a deep name": ("a." * 8_000_000 + "a = 1", compose),
        "a long list": ("weights = [" + "1," * 8_000_000 + "]", compose),
        "many rows": ("1,2\n" * 4_000_000, positions),
        "many columns": ("1," * 8_000_000, positions),
        "empty rows": ("\n" * 16_000_000, positions),
    }


def cost(text: str, read: Reader, folder: Path, *, refused: bool = False) -> np.ndarray:
    """Return the least seconds of three readings, and the peak megabytes of a fourth."""
    (path := folder / "input.txt").write_text(text)

    def seconds() -> float:
        start = time.perf_counter()
        try:
            read(path)
        except InputError:
            if not refused:
                raise
        return time.perf_counter() - start

    least = min(seconds() for _ in range(3))
    tracemalloc.start()
    seconds()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([least, peak / 1e6])


def main() -> None:
    """Print the ratios, and the cost of each refusal."""
    with tempfile.TemporaryDirectory() as name:
        small, large = inputs(SIZE), inputs(10 * SIZE)
        for kind in small:
            slower, larger = cost(*large[kind], Path(name)) / cost(*small[kind], Path(name))
            print(f"{kind}, ten times as long: {slower:.1f}× the time, {larger:.1f}× the memory")
        for kind, (text, read) in past_limits().items():
            spent, peak = cost(text, read, Path(name), refused=True)
            print(f"16 MB with {kind}: refused in {spent:.2f} s and {peak:.0f} MB")


if __name__ == "__main__":
    main()
