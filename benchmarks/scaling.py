"""How a study scales with ranks and realizations, and what that projects to on a cluster."""

import json
import math
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from timeit import timeit

import numpy as np

from benchmarks.common import print_table, timed
from island_ris.cli.arguments import parse
from island_ris.cli.overrides import cases_of
from island_ris.codec import decode, encode
from island_ris.files.results.writer import ResultWriter
from island_ris.islands.group import Group, Tag
from island_ris.islands.launch import connect
from island_ris.islands.ring import Supervisor
from island_ris.links.choice import link_of
from island_ris.objective.form import Accuracy
from island_ris.objective.link import Link
from island_ris.runner.job import Job, claimed
from island_ris.runner.plan import Mode, Plan, make_plans
from island_ris.runner.records import marks_of
from island_ris.runner.sharing import packed, unpacked
from island_ris.runner.worker import BATCH_SECONDS
from island_ris.study.designs import SEARCHES, Designer
from tests.support import ROOT, SMALL_FLAGS, execute, mpirun

WORK = ["--designs=mse,ide", "--islands=4", "--population=25", "--generations=100"]
TINY = [*SMALL_FLAGS, "--set=elements=4", "--designs=mse,ide", "--islands=1", "--generations=2"]
MEETINGS = 5  # of a ring in its first second
MARGIN = 2  # on the time of a short message, which finds cold caches in a real search
ROUNDS = 2  # of each ratio, since the speed of shared cores drifts


class Silent:
    def case_begins(self, plan: object) -> None:
        pass

    def realization_finished(self) -> None:
        pass


def planned(words: list[str], ranks: int):
    cases = cases_of(parse(words))
    return claimed(cases, lambda: make_plans(cases, Mode.REFUSE, ranks, None))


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
        with planned(words, side.size) as plans:
            job.lead(plans, Silent())
        job.dismiss({})
    wall = time.monotonic() - wall
    if spent := side.gather(time.process_time() - cpu):
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        print(json.dumps({"wall": wall, "cpu": sum(spent), "mb": peak, "message": message}))


def message_seconds(pair: Group) -> list[float]:
    """Time a migrant's way from one rank to the other, an encoded message's, and a byte's."""
    other = 1 - pair.rank

    def exchange(size: int) -> None:
        pair.send([np.zeros((1, size)), np.zeros(1)], other, Tag.MIGRANTS)
        pair.receive(other, Tag.MIGRANTS)

    def seconds(job: Callable[[], object], count: int) -> float:
        return timeit(job, number=count) / count

    migrant = seconds(lambda: pair.shift(np.column_stack([np.zeros((1, 100)), [0]])), 1000)
    short, long = seconds(lambda: exchange(100), 1000), seconds(lambda: exchange(100_000), 50)
    return [migrant, short, long / 800_000]


def measure(ranks: int, *words: str) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "benchmarks.scaling", *words, f"--output={folder}/r.nc"]
        return json.loads(execute([*mpirun(ranks), *command], cwd=ROOT, timeout=1800).stdout)


def parts(plan: Plan) -> dict[str, float]:
    """Return the mean CPU seconds of each part of a realization, and the size of its set-up."""
    study, rows = plan.case.study, []
    options = study.search.model_copy(update={"islands": 1})
    for index in range(6):
        stats, drawing = timed(partial(plan.realizations.statistics, index))
        message, setup = timed(
            lambda s=stats: encode(packed(link_of(s, study.system, options.tolerance)))
        )

        def take_over(message: bytes = message) -> Link:
            link = unpacked(decode(message), study)
            _ = link.at(Accuracy.FAST), link.at(Accuracy.SURROGATE)
            return link

        link, repeated = timed(take_over)
        designer = Designer(link, options, 1, index, marks_of(study))
        island = judging = 0.0
        for name in study.designs:
            answer = {}
            if name in SEARCHES:
                answer, seconds = timed(partial(designer.search, name, Group(), Supervisor()))
                island += seconds
            judging += timed(partial(designer.judge, name, answer))[1]
        rows.append([drawing + setup, repeated, island, judging, len(message)])
    names = ("setup", "repeated", "island", "judging", "bytes")
    return dict(zip(names, np.mean(rows, axis=0), strict=True))


def project(migrant: float, message: float, byte: float) -> None:
    """Project the efficiency of the default designs at 200 generations from their parts' costs."""
    rows, cost = [], {}
    for ranks, islands in ((64, 4), (1024, 4), (64, 64), (1024, 1024)):
        with tempfile.TemporaryDirectory() as folder:
            words = [f"--islands={islands}", "--generations=200", f"--output={folder}/r.nc"]
            with planned(words, 1) as (plan,):
                cost, write = cost or parts(plan), write_seconds(plan)
        single = cost["setup"] + cost["judging"]
        alone = single + islands * cost["island"]
        if ranks > islands:  # a ring on each rank, all served by rank 0 one after another
            service = write + 2 * message
            rate = min(ranks / (alone + service), 1 / service)
        else:  # one ring, whose ranks share the set-up and the judging of a batch
            batch = min(ranks, int(BATCH_SECONDS / cost["island"]))
            hops, interval = math.ceil(math.log2(ranks)), plan.case.study.search.migration_interval
            collectives = MEETINGS + cost["island"] + 2  # one more a second, set-up and result
            messages = hops * collectives + 2 * ranks / batch  # the batch goes out and comes back
            sent = hops * cost["bytes"] + 3 * 2 * islands * 101 * 6 * 8  # set-up, and histories
            passing = MARGIN * (200 // interval * migrant + messages * message) + sent * byte
            rate = 1 / (single / batch + cost["repeated"] + cost["island"] + write + passing)
        rows.append([ranks, islands, f"{1e3 * write:.1f}", f"{rate * alone / ranks:.1%}"])
    print(
        {
            name: f"{x / 1e6:.2f} MB" if name == "bytes" else f"{1e3 * x:.1f} ms"
            for name, x in cost.items()
        }
    )
    print_table(["Ranks", "Islands", "Write, ms", "Projected efficiency"], rows)


def write_seconds(plan: object) -> float:
    record = {name: np.ones(plan.header.shape(name)) for name in plan.header.variables}
    began = time.monotonic()
    with ResultWriter(plan.case.path) as writer:
        for _ in range(50):
            writer.append(record)
    return (time.monotonic() - began) / 50


def two_ranks_over_one() -> np.ndarray:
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
    return np.median(messages, axis=0)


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
    print(
        "A migrant: {:.0f} µs; a message: {:.0f} µs, and {:.0f} µs a MB\n".format(
            *message * [1e6, 1e6, 1e12]
        )
    )
    project(*message)


if __name__ == "__main__":
    on_each_rank(sys.argv[1:]) if sys.argv[1:] else main()
