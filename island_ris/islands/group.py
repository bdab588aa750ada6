"""Messages among a group of ranks, whose waiting leaves the cores to those that work.

MPI's blocking calls spin. So everything here is a nonblocking message between two ranks, and
waiting is polling with ever longer sleeps. A long message is its length, and then its pieces.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum, auto
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from island_ris.arrays import Array
from island_ris.codec import decode, encode
from island_ris.islands.placement import branches
from island_ris.islands.waiting import PIECE_BYTES, advance, complete, nothing, pieces, wait_until

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm, Request

_LENGTH_BYTES = 8  # every message is longer


class Tag(IntEnum):
    """The kinds of message. A collective takes its tag from its group."""

    WORLD = auto()
    RING = auto()
    MIGRANTS = auto()
    REPORT = auto()
    TASK = auto()
    STOP = auto()


@dataclass(frozen=True)
class Group:
    """Some ranks of a communicator, numbered from 0. With no communicator it is one process."""

    comm: "Intracomm | None" = None
    members: Sequence[int] = (0,)
    rank: int = 0
    tag: Tag = Tag.WORLD
    poll: Callable[[], None] = nothing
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

    def part(self, ranks: range, poll: Callable[[], None] = nothing) -> Self:
        """Return a ring of some ranks, this one among them."""
        members = self.members[ranks.start : ranks.stop]
        return replace(self, members=members, rank=ranks.index(self.rank), tag=Tag.RING, poll=poll)

    def send(self, tree: Any, rank: int, tag: Tag) -> None:
        """Start sending to another rank, and return at once."""
        self._sends.extend(self._start(encode(tree), rank, tag))

    def deliver(self, tree: Any, rank: int, tag: Tag) -> None:
        """Send to a rank that is waiting for it, and return when the message has left."""
        complete(self._start(encode(tree), rank, tag))

    def sender(self, tag: Tag) -> int | None:
        """Return a rank whose message of this kind has arrived, if there is one."""
        if self.comm is None:
            return None
        from mpi4py import MPI

        advance(self._sends)
        status = MPI.Status()
        arrived = self.comm.Iprobe(MPI.ANY_SOURCE, tag, status)
        return self.members.index(status.source) if arrived else None

    def receive(self, rank: int, tag: Tag) -> Any:
        """Wait for another rank's next message of this kind."""
        return decode(self._take(rank, tag))

    def shift(self, rows: Array) -> Array:
        """Pass migrants to the next rank, and return those of the one before, in the same shape.

        A ring does this every few milliseconds, so the numbers go bare.
        """
        if self.size == 1:
            return rows
        self._sends.extend(self._start(rows.tobytes(), (self.rank + 1) % self.size, Tag.MIGRANTS))
        message = self._take((self.rank - 1) % self.size, Tag.MIGRANTS)
        self.flush()
        return np.frombuffer(message, rows.dtype).reshape(rows.shape)

    def gather(self, item: Any) -> list[Any]:
        """Return every rank's item, in order, on rank 0. The other ranks get nothing."""
        items, (parent, children) = [item], branches(self.rank, self.size)
        for child in children:
            items += self.receive(child, self.tag)
        if parent is None:
            return items
        self.send(items, parent, self.tag)
        self.flush()
        return []

    def broadcast(self, item: Any, root: int = 0) -> Any:
        """Return the item of rank `root` on every rank, each of which passes it on unread."""
        if self.size == 1:
            return item
        parent, children = branches(self.rank, self.size, root)
        message = encode(item) if parent is None else self._take(parent, self.tag)
        for child in reversed(children):
            self._sends.extend(self._start(message, child, self.tag))
        self.flush()
        return item if parent is None else decode(message)

    def scatter(self, items: Iterable[Any]) -> Any:
        """Return on each rank its own of rank 0's items. The other ranks' `items` are not used."""
        if self.rank:
            return self.receive(0, self.tag)
        others = iter(items)
        own = next(others)
        for rank, item in enumerate(others, 1):
            self.send(item, rank, self.tag)
            advance(self._sends)
        self.flush()
        return own

    def flush(self) -> None:
        """Wait until all messages have left, which long ones only do while MPI is being called."""
        complete(self._sends, self.poll)

    def close(self) -> None:
        """Give the private communicator back, on every rank."""
        self.flush()
        if self.comm is not None:
            self.comm.Free()

    def _start(self, message: bytes | bytearray, rank: int, tag: Tag) -> "list[Request]":
        assert self.comm is not None
        length = len(message).to_bytes(_LENGTH_BYTES)
        parts = [message] if len(message) <= PIECE_BYTES else [length, *pieces(message)]
        return [self.comm.Isend(part, self.members[rank], tag) for part in parts]

    def _take(self, rank: int, tag: Tag) -> bytearray:
        from mpi4py import MPI

        comm, source, status = self.comm, self.members[rank], MPI.Status()
        assert comm is not None
        wait_until(
            lambda: comm.Iprobe(source, tag, status), self.poll, lambda: advance(self._sends)
        )
        message = bytearray(status.count)
        complete([comm.Irecv(message, source, tag)])
        if len(message) == _LENGTH_BYTES:
            message = bytearray(int.from_bytes(message))
            complete([comm.Irecv(piece, source, tag) for piece in pieces(message)])
        advance(self._sends)
        return message
