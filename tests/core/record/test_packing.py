import struct
import zlib

import numpy as np
from fitted_tracks import posed, slerped

from respin.core.curves import keys as k
from respin.core.record import packing, stamps


def record():
    channels = [curve.recorded for curve in slerped(posed()).curves]
    return packing.Record(
        'pose.bones["Füße"].rotation_euler', "XYZ", [channels[0], None, channels[2]]
    )


def test_a_record_comes_back_whole():
    before = record()
    after = packing.unpack(packing.pack(before))
    assert (after.path, after.mode, after.channels[1]) == (before.path, "XYZ", None)
    for name, column in before.channels[2].items():
        assert (after.channels[2][name] == column).all()


def test_version_1_reads_as_documented():
    key = struct.Struct("<6f5BI")
    rows = [key.pack(f, 0.5, f - 1, 0.25, f + 1, 0.75, 2, 3, 4, f // 5, 1, 9) for f in (1, 5)]
    header = struct.pack("<10s4IH", b"ZXY", 0, 2, 0, 0, 14) + b"rotation_euler"
    planes = bytes(row[byte] for byte in range(key.size) for row in rows)
    keys = packing.unpack(b"\x01" + zlib.compress(header + planes)).channels[1]
    assert keys["co"].tolist() == [[1, 0.5], [5, 0.5]]
    assert keys["handle_right"].tolist() == [[2, 0.75], [6, 0.75]]
    assert k.is_added(keys).tolist() == [False, True]
    assert [keys[n][0] for n in ("interpolation", *k.HANDLE_TYPES, "roles", "slerp")] == [
        2,
        3,
        4,
        1,
        9,
    ]


def test_no_damaged_byte_passes_for_a_different_record(rng):
    packed = packing.pack(record())
    for place in range(len(packed)):
        damaged = bytearray(packed)
        damaged[place] ^= int(rng.integers(1, 256))
        found = packing.unpack(bytes(damaged))
        assert found is None or packing.pack(found) == packed
        assert packing.unpack(packed[:place]) is None


def test_stamps_leave_elastic_easing_as_good_as_the_default():
    keys = slerped(posed(), turns=1).curves[0].keys
    assert (stamps.is_stamped(keys) == k.is_added(keys)).all() and k.is_added(keys).any()
    for name in stamps.STAMPED_COLUMNS:
        assert np.abs(keys[name] / k.DEFAULTS[name] - 1).max() < 0.01
