"""The ring. Tests marked `mpi` run on real ranks, which test_mpi.py starts."""

import time
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import island_ris
from island_ris.arrays import stream
from island_ris.codec import decode, encode
from island_ris.islands.group import Group, Tag
from island_ris.islands.island import history_marks
from island_ris.islands.placement import branches, count_rings, ring_of, share
from island_ris.islands.ring import Ring, shares_of
from island_ris.islands.waiting import PIECE_BYTES, wait_until
from island_ris.search.ide import Ide
from island_ris.search.options import SearchOptions
from tests.search.problems import over_phases
from tests.support import SMALL


class Cosines:
    def values(self, phases):
        return np.cos(phases - 1).sum(axis=1)


def ring_on(group, **settings):
    options = SearchOptions(population=6, **settings)

    def create(number):
        search = Ide(over_phases(Cosines(), 8), options, stream(1, number))
        search.start()
        return search

    return Ring(group, options, create, history_marks(options.generations, 2))


def check_that_migrants_reach_the_next_island_only(group, islands):
    ring = ring_on(group, islands=islands, migrants=2)
    for number, island in zip(ring.hosted, ring.islands, strict=True):
        island.search.members[:] = number
        island.search.values[:] = 100 + number, 50 + number, 3, 2, 1, 0
    ring.migrate()
    for number, island in zip(ring.hosted, ring.islands, strict=True):
        before = (number - 1) % islands
        assert island.search.members[:, 0].tolist() == [number] * 4 + [before] * 2
        assert island.search.values[2:].tolist() == [3, 2, 50 + before, 100 + before]
        assert island.admitted == 2


def test_migrants_reach_the_next_island_only():
    check_that_migrants_reach_the_next_island_only(Group(), 5)


def test_an_isolated_island_runs_as_if_it_were_alone():
    alone, among = (ring_on(Group(), islands=n, migration_interval=0) for n in (1, 3))
    for _ in range(45):
        alone.step()
        among.step()
    assert encode(among.islands[0].snapshot()) == encode(alone.islands[0].snapshot())
    memories = [island.search.mutation.shade.scales.tobytes() for island in among.islands]
    assert len(set(memories)) == 3


@pytest.mark.parametrize(("islands", "expected"), [(1, []), (2, [4, 8])])
def test_migration_follows_its_interval(islands, expected):
    ring, seen = ring_on(Group(), islands=islands, migration_interval=4), []
    ring.migrate = lambda: seen.append(ring.generation)
    for _ in range(11):
        ring.step()
    assert seen == expected


@given(st.integers(1, 70), st.integers(1, 20), st.integers(0, 99), st.none() | st.integers(1, 99))
def test_every_rank_is_in_one_ring_and_hosts_an_island(ranks, islands, realizations, wanted):
    rings = count_rings(ranks, islands, realizations, wanted)
    found = [ring_of(rank, ranks, rings) for rank in range(ranks)]
    assert all(rank in ring for rank, ring in enumerate(found))
    assert (len(set(found)), sum(map(len, set(found)))) == (rings, ranks)
    for ring in found:
        hosted = [share(islands, len(ring), rank) for rank in range(len(ring))]
        assert all(hosted)
        assert [island for each in hosted for island in each] == list(range(islands))


@given(st.integers(1, 1100), st.integers(0, 1100))
def test_a_tree_reaches_every_rank_once_and_in_order_in_the_fewest_steps(ranks, root):
    root, seen = root % ranks, []

    def steps_from(rank, sender):
        parent, children = branches(rank, ranks, root)
        assert parent == sender
        seen.append(rank)
        below = [steps_from(child, rank) for child in children]
        return max((turn + steps for turn, steps in enumerate(below[::-1], 1)), default=0)

    assert steps_from(root, None) == np.ceil(np.log2(ranks))
    assert seen == [(root + place) % ranks for place in range(ranks)]


def test_rings_are_wide_for_few_realizations_and_narrow_for_many():
    assert [count_rings(8, 4, count) for count in (1, 2, 4, 10_000)] == [2, 2, 4, 8]


@given(st.integers(1, 9), st.integers(0, 30))
def test_each_rank_gets_the_saved_islands_that_it_hosts(ranks, extra):
    count = ranks + extra
    assert list(shares_of({"generation": 7, "islands": list(range(count))}, ranks)) == [
        {"generation": 7, "islands": list(share(count, ranks, rank))} for rank in range(ranks)
    ]


@pytest.mark.parametrize("moving", [False, True])
def test_a_waiting_rank_sleeps_unless_a_message_is_moving(monkeypatch, moving):
    sleeps, clock = [], iter(np.arange(1000) / 100)
    monkeypatch.setattr(
        "island_ris.islands.waiting.time",
        SimpleNamespace(monotonic=lambda: next(clock), sleep=sleeps.append),
    )
    polls = iter(range(100, -1, -1))
    wait_until(lambda: not next(polls), advance=lambda: moving)
    assert (len(sleeps), max(sleeps, default=0)) == ((0, 0) if moving else (100, 0.02))


def test_codec_keeps_every_bit():
    tree = {
        "a": np.float32([[1 / 3, np.nan]]),
        "b": [2**100, -np.inf, 0.1, None],
        "c": np.zeros(0, int),
    }
    np.testing.assert_equal(decode(encode(tree)), tree)
    with pytest.raises(ValueError, match="OBJECT"):
        decode(encode(np.array([None], object)))


@pytest.fixture
def comm():
    from mpi4py import MPI

    return MPI.COMM_WORLD


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize("extra", [0, 4])
def test_migrants_cross_ranks_to_the_next_island_only(comm, extra):
    check_that_migrants_reach_the_next_island_only(Group.of(comm), comm.size + extra)


@pytest.mark.mpi(min_size=2)
def test_collectives_reach_all_ranks_from_any_root(comm):
    world = Group.of(comm)
    gathered = world.broadcast(world.gather(np.full(100_000, comm.rank)))
    assert [each[-1] for each in gathered] == list(range(comm.size))
    for root in range(comm.size):
        assert world.broadcast(np.full(100_000, comm.rank), root)[-1] == root


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize("pieces", [1, 3])
@pytest.mark.parametrize("beyond", [-1, 0, 1])
def test_messages_around_the_size_of_a_piece_arrive_whole(comm, pieces, beyond):
    world, length = Group.of(comm), pieces * PIECE_BYTES + beyond - len(encode(""))
    texts = [str(rank) * length for rank in range(comm.size)]
    own = world.scatter(texts if comm.rank == 0 else ())
    assert world.gather(own) == (texts if comm.rank == 0 else [])


@pytest.mark.mpi(min_size=2)
def test_a_long_message_is_not_slowed_by_sleep(comm, monkeypatch):
    """Without single-copy transfer, a sleep after each call would make thousands of them."""
    world, message, sleeps = Group.of(comm), np.arange(4_000_000), []
    world.broadcast(world.gather(None))
    clock = SimpleNamespace(
        monotonic=time.monotonic, sleep=lambda _: sleeps.append(time.sleep(0.02))
    )
    monkeypatch.setattr("island_ris.islands.waiting.time", clock)
    if comm.rank == 1:
        world.deliver(message, 0, Tag.REPORT)
    elif comm.rank == 0:
        assert (world.receive(1, Tag.REPORT) == message).all()
    assert len(sleeps) < 400


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize("islands", [None, 1, 5])
@pytest.mark.parametrize("design", ["ide", "memetic", "mse"])
def test_solve_on_a_communicator_equals_solve_alone(comm, design, islands):
    stats = island_ris.generate_statistics(**SMALL)
    together = island_ris.solve(stats, design, comm=comm, islands=islands, generations=10)
    if answers := Group.of(comm).gather(vars(together)):
        alone = island_ris.solve(stats, design, islands=islands or comm.size, generations=10)
        assert list(map(encode, answers)) == [encode(vars(alone))] * comm.size


@pytest.mark.mpi(min_size=2)
def test_solve_refuses_ranks_with_different_statistics(comm):
    stats = island_ris.generate_statistics(realization=comm.rank, **SMALL)
    with pytest.raises(island_ris.InputError, match="different statistics"):
        island_ris.solve(stats, comm=comm)
