"""The served links, listed by user and by AP, so that no work is spent on the others."""

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.senders import Senders

_GROUP_COST = 2  # in slots: a group's inverse and calls. A wider group has more empty slots


class Clusters:
    """Each user's `aps`, (K, m): those that serve it, and then any to fill the row."""

    def __init__(self, serving: Array) -> None:
        size, self._all = max(1, serving.sum(axis=0).max()), bool(serving.all())
        self.aps = np.argsort(~serving.T, axis=1, kind="stable")[:, :size]
        self._users, self._count = np.arange(len(self.aps))[:, None], len(serving)

    def gather(self, values: Array) -> Array:
        """Keep the values at each user's APs, (I, K, n, M) -> (I, K, n, m). K may be 1."""
        if self._all:
            return values
        rows = np.arange(np.prod(values.shape[1:3])).reshape(*values.shape[1:3], 1)
        return pick(values, rows * self._count + self.aps[:, None])

    def spread(self, values: Array) -> Array:
        """Give the other APs 0, (I, K, m) -> (I, K, M)."""
        if self._all:
            return values
        whole = np.zeros((*values.shape[:2], self._count), values.dtype)
        whole[:, self._users, self.aps] = values
        return whole


class Slots:
    """Each AP's served users, in g *groups* of w slots. The users of a group share a pilot.

    All c senders on that pilot are the group's *sharers*. Slots, groups and sharers that
    only fill a row have 0 in the three matrices below.
    """

    def __init__(self, serving: Array, senders: Senders) -> None:
        self._senders, (aps, users) = senders, serving.shape
        sizes = senders.members.sum(axis=1).astype(int)
        on_pilot = np.argsort(-senders.members, axis=1, kind="stable")[:, : sizes.max()]  # (P, c)
        self._rank = np.tril(senders.others).sum(axis=1).astype(int)  # of each user on its pilot

        counts = (serving @ senders.members.T).astype(int)  # (M, P)
        width = min(
            range(1, max(1, counts.max()) + 1),
            key=lambda w: (-(-counts // w)).sum(axis=1).max() * (w + _GROUP_COST),
        )
        needed = -(-counts // width)
        groups = max(1, needed.sum(axis=1).max())
        earlier = (serving @ np.tril(senders.others).T).astype(int)  # served sharers before it
        slot = (needed.cumsum(axis=1) - needed)[:, senders.pilot] * width + earlier
        self._slot = np.where(serving, np.arange(aps)[:, None] * groups * width + slot, 0).T
        self._served = None if serving.all() else np.ascontiguousarray(serving.T, np.float32)

        self.users = np.full((aps, groups, width), -1)
        self.users.flat[self._slot.T[serving]] = np.nonzero(serving)[1]
        pilot, filled = senders.pilot[self.users[..., 0]], self.users >= 0
        self.pilots, self.sharers = pilot, on_pilot[pilot]
        """(M, g) and (M, g, c)."""
        self.own = (self.users[..., None] == self.sharers[:, :, None]).astype(np.float32)
        """(M, g, w, c): 1 where a sharer is the slot's user."""
        present = (np.arange(sizes.max()) < sizes[pilot][..., None]) & filled[..., :1]
        self.present = present[:, :, None].astype(np.float32)
        """(M, g, 1, c): 1 for each sharer."""
        self.members = (np.arange(len(sizes))[:, None] == pilot[:, None]).astype(np.float32)
        """(M, P, g): 1 where a group is on a pilot."""
        self.users = self.users.clip(min=0)
        """(M, g, w)."""
        own = self.users[..., None]
        self._pairs = own * users + np.where(present[:, :, None], self.sharers[:, :, None], own)
        self._places: dict[tuple[str, int], Array] = {}

    def inward(self, values: Array) -> Array:
        """Give each slot its link's values, (I, K, n·M) -> (I, M, g, w, n)."""
        return self._at("users", self.users, values)

    def at_sharers(self, values: Array) -> Array:
        """Give each group its sharers' values at its AP, (I, K, n·M) -> (I, M, g, c, n)."""
        return self._at("sharers", self.sharers, values)

    def at_pairs(self, values: Array) -> Array:
        """Give each slot those of its user and each sharer, (I, K, K) -> (I, M, g, w, c)."""
        return pick(values, self._pairs)

    def outward(self, values: Array, entries: slice = slice(None)) -> Array:
        """Undo `inward` for some of the n entries. A link that is not served gets 0."""
        size = values.shape[4]
        rows = pick(values, self._slot[:, None] * size + np.arange(size)[entries, None])
        rows = rows if self._served is None else rows * self._served[:, None]
        return rows.reshape(*rows.shape[:2], -1)

    def pull_sharers(self, d_sharers: Array) -> Array:
        """The pullback of `at_sharers`."""
        pooled = self.members @ d_sharers.reshape(*d_sharers.shape[:3], -1)
        return pick(pooled, self._user_places(d_sharers.shape[4]))

    def by_user(self, values: Array, others: Array, aps: Array) -> Array:
        """Return each user's values for some sharers and APs, (I, M, g, w, c) -> (I, K, n, m)."""
        slots = np.take_along_axis(self._slot, aps, axis=1)
        return pick(values, slots[:, None] * values.shape[4] + self._rank[others][..., None])

    def _at(self, name: str, users: Array, values: Array) -> Array:
        aps, size = len(users), values.shape[2]
        if (key := (name, size)) not in self._places:
            own_ap = np.arange(size).reshape(-1, aps).T[:, None, None]
            self._places[key] = users[..., None] * size + own_ap
        return pick(values, self._places[key])

    def _user_places(self, size: int) -> Array:
        """Return where each (K, n·M) lies in (M, P, c, n)."""
        if (key := ("pilots", size)) not in self._places:
            shape = *self.members.shape[:2], self.sharers.shape[2], size
            places = np.arange(np.prod(shape)).reshape(shape)[:, self._senders.pilot, self._rank]
            self._places[key] = places.transpose(1, 2, 0).reshape(len(self._rank), -1)
        return self._places[key]


def pick(values: Array, places: Array) -> Array:
    """Return the entries at these places of each flattened row, (I, ...) -> (I, *places.shape)."""
    return values.reshape(len(values), -1).take(places, axis=1, mode="clip")
