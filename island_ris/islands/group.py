"""Messages among a group of ranks, whose waiting leaves the cores to those that work.

MPI's blocking calls spin. So everything here is a nonblocking message between two ranks, and
waiting is polling with ever longer sleeps.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum, auto
from typing import TYPE_CHECKING, Any, Self

from island_ris.codec import decode, encode

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm, Request

_SPIN_SECONDS, _LONGEST_SLEEP = 1e-4, 0.02
_SLEEP_SHARE = 1 / 8  # of the time waited so far, which bounds what oversleeping adds
_FAN_OUT = 16  # of the tree along which a group gathers and broadcasts


class Tag(IntEnum):
    """The kinds of message. A collective takes its tag from its group."""

    WORLD = auto()
    RING = auto()
    MIGRANTS = auto()
    REPORT = auto()
    TASK = auto()
    STOP = auto()


def _nothing() -> None:
    pass


def wait_until(done: Callable[[], bool], chores: Callable[[], None] = _nothing) -> None:
    """Poll `done`, doing `chores` meanwhile."""
    began = time.monotonic()
    while not done():
        chores()
        if (waited := time.monotonic() - began) > _SPIN_SECONDS:
            time.sleep(min(waited * _SLEEP_SHARE, _LONGEST_SLEEP))


@dataclass(frozen=True)
class Group:
    """Some ranks of a communicator, numbered from 0. With no communicator it is one process."""

    comm: "Intracomm | None" = None
    members: Sequence[int] = (0,)
    rank: int = 0
    tag: Tag = Tag.WORLD
    chores: Callable[[], None] = _nothing
    """What this rank must keep doing while it waits for the group."""
    _sends: "list[Request]" = field(default_factory=list)

    @classmethod
    def of(cls, comm: "Intracomm | None") -> Self:
        """Return the group of all ranks, on a copy of `comm` that no other message can disturb."""
        if comm is None:
            return cls()
        private, request = comm.Idup()
        wait_until(request.Test)
        return cls(private, range(comm.size), comm.rank)

    @property
    def size(self) -> int:
        """The number of ranks."""
        return len(self.members)

    def part(self, ranks: range, chores: Callable[[], None] = _nothing) -> Self:
        """Return a ring of some ranks, this one among them."""
        members = self.members[ranks.start : ranks.stop]
        return replace(
            self, members=members, rank=ranks.index(self.rank), tag=Tag.RING, chores=chores
        )

    def send(self, tree: Any, rank: int, tag: Tag) -> None:
        """Start sending to another rank, and return at once."""
        assert self.comm is not None
        self._sends.append(self.comm.Isend(encode(tree), self.members[rank], tag))

    def sender(self, tag: Tag) -> int | None:
        """Return a rank whose message of this kind has arrived, if there is one."""
        if self.comm is None:
            return None
        from mpi4py import MPI

        self._all_sent()
        status = MPI.Status()
        arrived = self.comm.Iprobe(MPI.ANY_SOURCE, tag, status)
        return self.members.index(status.source) if arrived else None

    def receive(self, rank: int, tag: Tag) -> Any:
        """Wait for another rank's next message of this kind."""
        from mpi4py import MPI

        comm, source, status = self.comm, self.members[rank], MPI.Status()
        assert comm is not None
        wait_until(lambda: comm.Iprobe(source, tag, status), self.chores)
        message = bytearray(status.count)
        wait_until(comm.Irecv(message, source, tag).Test)
        self._all_sent()
        return decode(message)

    def gather(self, item: Any) -> list[Any]:
        """Return every rank's item, in order, on rank 0. The other ranks get nothing."""
        items = [(self.rank, item)]
        for child in self._children():
            items += self.receive(child, self.tag)
        if self.rank:
            self.send(items, self._parent(), self.tag)
            self.flush()
            return []
        return [item for _, item in sorted(items, key=lambda pair: pair[0])]

    def broadcast(self, item: Any) -> Any:
        """Return rank 0's item on every rank."""
        if self.rank:
            item = self.receive(self._parent(), self.tag)
        for child in self._children():
            self.send(item, child, self.tag)
        self.flush()
        return item

    def flush(self) -> None:
        """Wait until all messages have left, which long ones only do while MPI is being called."""
        wait_until(self._all_sent, self.chores)

    def close(self) -> None:
        """Give the private communicator back, on every rank."""
        self.flush()
        if self.comm is not None:
            self.comm.Free()

    def _all_sent(self) -> bool:
        self._sends[:] = [request for request in self._sends if not request.Test()]
        return not self._sends

    def _parent(self) -> int:
        return (self.rank - 1) // _FAN_OUT

    def _children(self) -> range:
        return range(self.size)[self.rank * _FAN_OUT + 1 :][:_FAN_OUT]
