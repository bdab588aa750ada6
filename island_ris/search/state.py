"""State that a checkpoint can hold."""

from typing import Any

from island_ris.errors import InputError

State = dict[str, Any]
"""A snapshot: a tree of arrays and plain numbers."""
Names = tuple[str, ...]


class Stateful:
    """An object whose future depends only on the attributes that its `STATE` names.

    Renaming or adding one changes the format of checkpoints, whose old versions must be upgraded.
    """

    STATE: Names

    def snapshot(self) -> State:
        """Return the state. It shares its arrays, so store it before the next step."""
        values = {name: getattr(self, name) for name in self.STATE}
        return {k: v.snapshot() if isinstance(v, Stateful) else v for k, v in values.items()}

    def restore(self, state: State) -> None:
        """Continue from a snapshot, or refuse one that lacks anything."""
        for name in self.STATE:
            if name not in state:
                raise InputError(
                    f"a checkpoint lacks {name!r} of {type(self).__name__}; remove the folder "
                    "OUTPUT.checkpoints, and the unfinished realizations start again"
                )
            if isinstance(part := getattr(self, name), Stateful):
                part.restore(state[name])
            else:
                setattr(self, name, state[name])
