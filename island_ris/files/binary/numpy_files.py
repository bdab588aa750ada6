"""The arrays of `.npy` and `.npz` files. Nothing is ever unpickled."""

import io
import math
import struct
import zipfile
import zlib
from functools import cache, partial
from typing import IO

import numpy as np

from island_ris.errors import InputError
from island_ris.files.binary.byte_ranges import CUT_OFF, Bytes, Check, Inflated, Plain, packed
from island_ris.files.binary.complex_parts import as_numbers, not_numbers
from island_ris.files.binary.netcdf import text_of
from island_ris.files.binary.stored import MANY_TEXTS, Numbers, Other, Stored, Struct, one_text
from island_ris.limits import LONGEST_TEXT

_PICKLED = Other("a pickled object array, which is never loaded because it can run code")
_LONGEST_HEADER = 10_000  # as in NumPy
_LARGEST_RECORD = 2**22  # bytes; limits count entries, so one entry must not fill the memory
_PIECE = 2**17  # bytes of a checksum's step: more take memory, and fewer take calls


def npy_value(
    source: Bytes, start: int, size: int, verify: Check = None, *, records: bool = False
) -> Stored:
    """Describe the array that takes `size` bytes from `start` on, which may be of `records`."""
    formats = np.lib.format
    opening = io.BytesIO(source.read(start, min(size, _LONGEST_HEADER + 12)))
    version = formats.read_magic(opening)
    if version[0] > 3:
        raise NotImplementedError(f"version {version[0]} of NumPy's format")
    parse = formats.read_array_header_1_0 if version[0] == 1 else formats.read_array_header_2_0
    shape, fortran, dtype = parse(opening)
    if min(shape, default=0) < 0:
        raise ValueError("a variable has an impossible size")
    if dtype.hasobject:
        return _PICKLED

    def check() -> None:
        if opening.tell() + math.prod(shape) * dtype.itemsize > size:
            raise ValueError(CUT_OFF)
        if verify:
            verify()

    numbers = packed(source, start + opening.tell(), shape, dtype, check, fortran=fortran)
    if dtype.kind in "SU":
        short = 0 < math.prod(shape) * dtype.itemsize <= 4 * LONGEST_TEXT
        return one_text(map(text_of, numbers.read().ravel().tolist())) if short else MANY_TEXTS
    if records and dtype.names and dtype.itemsize <= _LARGEST_RECORD:
        return numbers
    if other := not_numbers(dtype):
        return other
    return Numbers(shape, lambda *span: as_numbers(numbers.slab(*span)), numbers.interleaved)


def npz_variables(file: IO[bytes]) -> Struct:
    """List the arrays of an archive."""
    archive, plain = zipfile.ZipFile(file), Plain(file)
    return {
        member.filename.removesuffix(".npy"): partial(_member, archive, plain, member)
        for member in archive.infolist()
        if member.filename.endswith(".npy") or "." not in member.filename
    }


def _member(archive: zipfile.ZipFile, file: Plain, member: zipfile.ZipInfo) -> Stored:
    if member.flag_bits & 1:
        raise InputError("is protected by a password, which is not supported")
    stream = archive.open(member)  # which compares the member's two headers
    lengths = struct.unpack("<HH", file.read(member.header_offset + 26, 4))
    data = member.header_offset + 30 + sum(lengths)
    start = data if member.compress_type == zipfile.ZIP_STORED else 0

    def contents() -> Bytes:
        if member.compress_type == zipfile.ZIP_DEFLATED:
            return Inflated(file, data, member.compress_size, bare=True)
        return file if start else Plain(stream)

    @cache
    def verify() -> None:
        source, checksum = contents(), 0
        for done in range(0, member.file_size, _PIECE):
            piece = source.read(start + done, min(_PIECE, member.file_size - done))
            checksum = zlib.crc32(piece, checksum)
        if checksum != member.CRC:
            raise ValueError(f"the checksum of {member.filename.removesuffix('.npy')} is wrong")

    return npy_value(contents(), start, member.file_size, verify)
