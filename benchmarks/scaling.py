"""How a study scales with ranks and realizations, and what that projects to on a cluster."""

import json
import math
import resource
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.common import print_table
from island_ris.cli.arguments import parse
from island_ris.cli.overrides import cases_of
from island_ris.files.result_format import RECORD_VARIABLES
from island_ris.files.result_writer import ResultWriter
from island_ris.islands.group import Group, Tag
from island_ris.islands.launch import connect
from island_ris.study.estimate import estimate
from island_ris.study.job import Job, claimed
from island_ris.study.plan import Mode
from tests.support import ROOT, SMALL_FLAGS, execute, mpirun

WORK = ["--designs=mse,ide", "--islands=4", "--population=25", "--generations=100"]
TINY = [*SMALL_FLAGS, "--set=elements=4", "--designs=mse,ide", "--islands=1", "--generations=2"]
ROUNDS = 3  # of each ratio, since the speed of shared cores drifts


class Silent:
    def case_begins(self, plan: object) -> None:
        pass

    def realization_finished(self) -> None:
        pass


def on_each_rank(words: list[str]) -> None:
    """Run a study, and print its cost from the moment when all ranks have started."""
    comm = connect()
    job, side = Job(Group.of(comm), lambda: False), Group.of(comm)
    message = message_seconds(side) if side.size == 2 else None
    side.broadcast(side.gather(None))
    wall, cpu = time.monotonic(), time.process_time()
    if side.rank:
        job.follow()
    else:
        with claimed(cases_of(parse(words)), Mode.REFUSE, side.size, None) as plans:
            job.lead(plans, Silent())
        job.dismiss(0)
    wall = time.monotonic() - wall
    if spent := side.gather(time.process_time() - cpu):
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        print(json.dumps({"wall": wall, "cpu": sum(spent), "mb": peak, "message": message}))


def message_seconds(pair: Group) -> float:
    """Time a migrant's way from one rank to the other."""
    began, other = time.monotonic(), 1 - pair.rank
    for _ in range(1000):
        pair.send([np.zeros((1, 100)), np.zeros(1)], other, Tag.MIGRANTS)
        pair.receive(other, Tag.MIGRANTS)
    return (time.monotonic() - began) / 1000


def measure(ranks: int, *words: str) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "benchmarks.scaling", *words, f"--output={folder}/r.nc"]
        return json.loads(execute([*mpirun(ranks), *command], cwd=ROOT, timeout=1800).stdout)


def project(message: float) -> None:
    """Project the efficiency of the default designs at 200 generations from their costs."""
    rows = []
    for ranks, islands in ((64, 4), (1024, 4), (64, 64), (1024, 1024)):
        with tempfile.TemporaryDirectory() as folder:
            words = [f"--islands={islands}", "--generations=200", f"--output={folder}/r.nc"]
            with claimed(cases_of(parse(words)), Mode.REFUSE, 1, None) as (plan,):
                cost, write = estimate(plan, 1), write_seconds(plan)
        alone = cost.setup + cost.reporting + islands * cost.island
        if ranks > islands:  # a ring on each rank, all served by rank 0 one after another
            service = write + 2 * message
            rate = min(ranks / (alone + service), 1 / service)
        else:  # one ring; the leader gathers every island's record and reports while all wait
            levels = math.ceil(math.log(ranks, 16))
            messages = 2 * (20 + 16 * levels * (cost.island + 3) + ranks)
            rate = 1 / (cost.setup + cost.island + cost.reporting + write + messages * message)
        figures = (cost.setup, cost.island, cost.reporting, write)
        rows.append(
            [ranks, islands, *(f"{1e3 * x:,.1f}" for x in figures), f"{rate * alone / ranks:.0%}"]
        )
    header = ["Ranks", "Islands", "Set-up, ms", "An island, ms", "Report, ms", "Write, ms"]
    print_table([*header, "Projected efficiency"], rows)


def write_seconds(plan: object) -> float:
    record = {name: np.ones(plan.header.shape(name)) for name in RECORD_VARIABLES}
    began = time.monotonic()
    with ResultWriter(plan.case.path) as writer:
        for _ in range(50):
            writer.append(record)
    return (time.monotonic() - began) / 50


def two_ranks_over_one() -> float:
    """Print the speed-up beside what the machine gives unrelated jobs; return a message's time."""
    work, rows, messages = [*WORK, "--realizations=24"], [], []
    for _ in range(ROUNDS):
        one, two = (measure(ranks, *work) for ranks in (1, 2))
        with ThreadPoolExecutor() as pool:
            halves = list(pool.map(lambda half: measure(1, *work, f"--shard={half}/2"), range(2)))
        apart = np.mean([half["wall"] for half in halves])
        ratios = one["wall"] / two["wall"], one["wall"] / apart, two["cpu"] / two["wall"]
        rows.append([f"{ratio:.2f}" for ratio in ratios])
        messages.append(two["message"])
    print_table(["2 ranks over 1", "2 unrelated jobs over 1", "Cores busy on 2 ranks"], rows)
    return float(np.median(messages))


def main() -> None:
    message = two_ranks_over_one()
    for name, words in (
        ("4 islands", [*WORK, "--realizations=32"]),
        (
            "one ring of 64 islands",
            [*WORK, "--islands=64", "--generations=200", "--realizations=1"],
        ),
    ):
        ratios = [measure(64, *words)["cpu"] / measure(2, *words)["cpu"] for _ in range(ROUNDS)]
        print(f"CPU time, 64 ranks over 2, {name}:", *(f"{x:.2f}" for x in ratios), flush=True)
    for count in (1000, 10_000):
        run = measure(2, *TINY, f"--realizations={count}")
        print(f"{count} realizations: {1e3 * run['wall'] / count:.2f} ms each, {run['mb']:.1f} MB")
    print(f"A message: {message * 1e6:.0f} µs\n")
    project(message)


if __name__ == "__main__":
    on_each_rank(sys.argv[1:]) if sys.argv[1:] else main()
