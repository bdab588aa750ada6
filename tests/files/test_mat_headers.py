"""Our reader of MAT files, against SciPy's writer and against any bytes."""

import struct
import zlib
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from scipy import io, sparse

from island_ris import InputError
from island_ris.files.binary import byte_ranges
from island_ris.files.binary.variables import read_variables
from island_ris.files.reading import reading
from tests.files.test_statistics_files import cells

NUMBERS = arrays.arrays(
    st.sampled_from(["f8", "f4", "c16", "c8", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "?"]),
    arrays.array_shapes(min_dims=2, max_dims=4, max_side=3),
)


@given(value=NUMBERS, other=NUMBERS, compress=st.booleans(), inside=st.booleans())
def test_whatever_is_written_reads_back_equal(tmp_path, value, other, compress, inside):
    variables = {"before": other, "text": "é" * other.size, "x": value, "after": {"y": other}}
    io.savemat(
        path := tmp_path / "x.mat",
        {"s": variables} if inside else variables,
        do_compression=compress,
    )
    found = read_variables(path, ["x"])["x"]
    np.testing.assert_array_equal(found, value, strict=value.dtype.kind not in "bc")


@settings(max_examples=150)
@given(seed=st.integers(0, 2**32), form=st.sampled_from(["4", "5", "7"]))
def test_any_bytes_give_a_value_or_a_refusal(tmp_path, seed, form):
    """Tags are damaged inside the compression too, where no checksum gives them away."""
    rng, path = np.random.default_rng(seed), tmp_path / "x.mat"
    variables = {"a": np.eye(2) * 1j, "b": sparse.csc_array(np.eye(3)), "t": "text"}
    nested = {"s": variables | {"c": cells([np.eye(2), np.eye(2)], (1, 2))}}
    io.savemat(path, variables if form == "4" else nested, format=min(form, "5"))
    start = 0 if form == "4" else 128
    opening, body = path.read_bytes()[:start], bytearray(path.read_bytes()[start:])
    for place in rng.integers(len(body), size=rng.integers(1, 4)):
        body[place] = rng.choice([0, 1, 5, 14, 15, 127, 255, rng.integers(256)])
    body = body[: rng.integers(len(body))] + rng.bytes(9) if rng.random() < 0.2 else body
    if form == "7":
        body = struct.pack("<II", 15, len(packed := zlib.compress(body))) + packed
    path.write_bytes(opening + body)
    with suppress(InputError), reading(path, "a file"):
        found = read_variables(path, "abc", most=10**4)
        assert all(value.dtype.kind in "biufc" for value in found.values())


@given(seed=st.integers(0, 2**32))
def test_a_compressed_stream_is_read_in_any_order(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(byte_ranges, "_BLOCK", 16)
    rng = np.random.default_rng(seed)
    data = rng.integers(3, size=rng.integers(1, 300) * rng.choice([7, 16]), dtype="u1").tobytes()
    (tmp_path / "z").write_bytes(packed := zlib.compress(data))
    with (tmp_path / "z").open("rb") as file:
        stream = byte_ranges.Inflated(byte_ranges.Plain(file), 0, len(packed))
        for start, stop in np.sort(rng.integers(len(data) + 1, size=(9, 2))).tolist():
            assert stream.read(start, stop - start) == data[start:stop]
        stream.verify()
        with pytest.raises(ValueError, match="ends in the middle"):
            stream.read(len(data), 1)
