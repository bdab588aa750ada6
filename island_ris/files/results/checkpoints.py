"""Half-finished realizations, one file each in a folder beside the result file.

A file is one line of text (the format, its version, and the SHA-256 of the rest), and then the
state in the encoding of `island_ris.codec`.
"""

import hashlib
from contextlib import suppress
from pathlib import Path

from island_ris.codec import decode, encode
from island_ris.errors import InputError, warn
from island_ris.files.disk import remove_partial, replacing, writing
from island_ris.files.results.checkpoint_versions import upgraded
from island_ris.search.state import State

FORMAT_VERSION = 3
_MAGIC = b"island_ris-checkpoint"
_LONGEST_LINE = 200


def folder_of(output: Path) -> Path:
    """Return the folder that holds the unfinished work for a result file."""
    return output.with_name(f"{output.name}.checkpoints")


class Checkpoints:
    """The checkpoints of the study with this `identity` that writes to `output`."""

    def __init__(self, output: Path, identity: State) -> None:
        self.folder, self._identity = folder_of(output), identity

    def tidy(self) -> None:
        """Remove the half-written checkpoints of a job that was killed."""
        remove_partial(self.folder, "*", ".checkpoint")

    def _path(self, index: int) -> Path:
        return self.folder / f"{index}.checkpoint"

    def save(self, index: int, state: State) -> None:
        """Replace the checkpoint of a realization."""
        body = encode({"identity": self._identity, "index": index, "state": state})
        with writing(self.folder):
            self.folder.mkdir(exist_ok=True)
        with replacing(self._path(index)) as temporary, temporary.open("wb") as file:
            file.writelines([b"%s %d %s\n" % (_MAGIC, FORMAT_VERSION, _digest(body)), body])

    def load(self, index: int) -> State | None:
        """Return a realization's state. One that cannot be trusted is reported and passed over."""
        if not (path := self._path(index)).is_file():
            return None
        with path.open("rb", buffering=0) as file:  # unbuffered, the body is held only once
            line, body = file.readline(_LONGEST_LINE).removesuffix(b"\n"), file.readall()
        magic, version, digest = [*line.split(b" "), b"", b""][:3]
        if magic != _MAGIC or not version.isdigit() or digest != _digest(body):
            problem = "is damaged"
        elif int(version) > FORMAT_VERSION:
            raise InputError(f"{path}: was written by a later release; upgrade island_ris")
        elif not self._is_ours(saved := upgraded(decode(body), int(version)), index):
            problem = "belongs to another study"
        else:
            state: State = saved["state"]
            return state
        warn(f"{path} {problem}, so realization {index} starts again; finished ones are kept")
        return None

    def _is_ours(self, saved: State, index: int) -> bool:
        """Compare the saved settings alone, since a later release may know more."""
        same = all(self._identity.get(name) == value for name, value in saved["identity"].items())
        return same and bool(saved["index"] == index)

    def discard(self, index: int) -> None:
        """Remove the checkpoint of a realization that is finished."""
        self._path(index).unlink(missing_ok=True)

    def clear(self) -> None:
        """Remove all checkpoints, and their folder unless the user keeps something else in it."""
        for path in self.folder.glob("*.checkpoint"):
            path.unlink()
        with suppress(OSError):
            self.folder.rmdir()


def _digest(body: bytes) -> bytes:
    return hashlib.sha256(body).hexdigest().encode()
