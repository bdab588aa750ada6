"""How a request to stop, made on any one rank, reaches all of them."""

from collections.abc import Callable

from island_ris.islands.group import Group, Tag


class Alarm:
    """A rank that is asked to stop tells rank 0, and rank 0 tells everyone."""

    def __init__(self, world: Group, requested: Callable[[], bool]) -> None:
        self._world, self._requested = world, requested
        self.raised = self._told = False
        self.cause: Exception | None = None
        """A failure on this rank, which raises the alarm as a request does."""
        self._received_from: set[int] = set()

    def poll(self) -> None:
        """Bring `raised` up to date, without waiting."""
        world = self._world
        if self.raised:
            return
        if (sender := world.sender(Tag.STOP)) is not None:
            world.receive(sender, Tag.STOP)
            self._received_from.add(sender)
        elif not (self.cause or self._requested()):
            return
        self.raised = True
        self._told = world.rank == 0 or sender is None
        if self._told:
            for rank in [0] if world.rank else range(1, world.size):
                world.send(None, rank, Tag.STOP)

    def close(self) -> None:
        """Take in the messages that are still under way. Every rank calls this, last."""
        world = self._world
        told = world.gather(self._told)
        senders = {rank for rank, has_told in enumerate(told) if rank and has_told}
        if world.broadcast(self._told) and world.rank:
            senders = {0}
        for sender in senders - self._received_from:
            world.receive(sender, Tag.STOP)
