"""What every kind of surface is made of: elements of one law, wired in groups, and imperfect."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.layout import PlanarLayout, Pullback
from island_ris.channel.statistics import ChannelStatistics
from island_ris.circle import wrap
from island_ris.errors import InputError
from island_ris.hardware.element import Element
from island_ris.precision import Precision

_ALIKE = 1e-6  # as two entries of a group are in a file of single precision


@dataclass(frozen=True)
class Panel:
    """The elements of all surfaces. The elements of a *group* share their settings."""

    element: Element
    members: Array
    """The elements of each group, surface by surface and row by row, (groups, size)."""
    flaws: Array | None = None
    """A factor on each element's coefficients, (S·N,), which no design knows."""

    @classmethod
    def of(
        cls, stats: ChannelStatistics, element: Element, group: tuple[int, int] = (1, 1)
    ) -> Self:
        """Wire so many rows and columns together. Matrices that show no array get the squarest."""
        members = [np.zeros((0, group[0] * group[1]), int)]
        for number, links in enumerate(stats.surface_links):
            layout = links.ap.layout
            if not isinstance(layout, PlanarLayout):
                layout = PlanarLayout.squarest(stats.elements)
            if layout.rows % group[0] or layout.columns % group[1]:
                raise InputError(
                    f"group_size is {list(group)}; expected divisors of a surface's "
                    f"{layout.rows} rows and {layout.columns} columns"
                )
            tiles = np.arange(stats.elements).reshape(
                -1, group[0], layout.columns // group[1], group[1]
            )
            members.append(
                number * stats.elements + tiles.swapaxes(1, 2).reshape(-1, members[0].shape[1])
            )
        return cls(element, np.concatenate(members))

    def flawed(self, error_rad: float, failed_share: float, rng: np.random.Generator) -> Self:
        """Draw errors and failures. Larger settings scale the same errors, and add failures."""
        errors, chances = rng.standard_normal(self.members.size), rng.random(self.members.size)
        return replace(self, flaws=np.exp(1j * error_rad * errors) * (chances >= failed_share))

    @property
    def groups(self) -> int:
        """How many there are, on all surfaces."""
        return len(self.members)

    @property
    def whole(self) -> bool:
        """Whether no element has failed."""
        return self.flaws is None or bool(self.flaws.all())

    @cached_property
    def _group_of_each(self) -> Array:
        groups: Array = self.members.argsort(axis=None) // self.members.shape[1]
        return groups

    def by_element(self, values: Array) -> Array:
        """Give each element its group's value, (..., groups) -> (..., S·N)."""
        if self.members.shape[1] == 1:
            return values
        return values[..., self._group_of_each]

    def by_group(self, name: str, values: Array, *, angles: bool = False) -> Array:
        """Return a user's values for each group, which may also be given for each element."""
        if values.shape[-1] == self.groups:
            return values
        grouped = values[..., self.members]
        gaps = grouped - grouped[..., :1]
        for *_, group, member in np.argwhere(abs(wrap(gaps) if angles else gaps) > _ALIKE)[:1]:
            first, other = self.members[group, [0, member]]
            raise InputError(
                f"{name} differ between the elements {first} and {other}, counting from 0, which "
                f"group_size joins; expected equal values, or one for each of {self.groups} groups"
            )
        return grouped[..., 0]

    def wired(self, v: Array, precision: Precision) -> tuple[Array, Pullback]:
        """Return what the elements make of their groups' coefficients, and the pullback."""

        def pullback(d_v: Array) -> Array:
            d_v = d_v if self.flaws is None else d_v * self.flaws.conj()
            return d_v if self.members.shape[1] == 1 else d_v[..., self.members].sum(axis=-1)

        v = self.by_element(v)
        return precision(v if self.flaws is None else v * self.flaws), pullback
