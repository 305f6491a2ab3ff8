import pytest
from crccheck.crc import Crc8Autosar, Crc8SaeJ1850, Crc8Smbus
from hypothesis import given
from hypothesis import strategies as st

from vitl.bus.checksums import checksum_rule
from vitl.model.signal_map import Checksum


def rule(frame_id=0, **keys):
    return checksum_rule(Checksum(signal="any", **keys), frame_id)


@given(st.binary(max_size=63))
def test_crcs_match_crccheck(data):
    assert rule(kind="j1850")(data, 0) == Crc8SaeJ1850.calc(data)
    assert rule(kind="autosar")(data, 0) == Crc8Autosar.calc(data)
    assert rule(kind="crc8", poly=7)(data, 0) == Crc8Smbus.calc(data)


@pytest.mark.parametrize(
    ("keys", "other_bytes", "counter", "checksum"),
    [
        ({"kind": "autosar", "data_ids": [0, 0xEF, *[0] * 14]}, "d11f8052050000", 1, 0x87),  # VW ESP_21
        ({"kind": "xor", "init": "0x08"}, "03000a06000000", 3, 0x07),  # VW ACC_01
        ({"kind": "id_sum", "frame_id": 0x488}, "438443", 3, 0x96),  # Tesla DAS_steeringControl
        ({"kind": "j1850"}, "84031900000053", 3, 0x02),  # New Eagle AKit_SteeringRequest
        ({"kind": "sum", "final_xor": 0xFF}, "f02001", 0, 0xEE),
    ],
)
def test_checksums_of_real_cars(keys, other_bytes, counter, checksum):
    assert rule(**keys)(bytes.fromhex(other_bytes), counter) == checksum
