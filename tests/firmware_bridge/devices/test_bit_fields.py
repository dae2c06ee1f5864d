from cantools.database.can import Message, Signal
from hypothesis import assume, given
from hypothesis import strategies as st

from firmware_bridge.devices.bit_fields import BitField, packed


@given(
    st.sampled_from(["big", "little"]),
    st.integers(0, 63),
    st.integers(1, 32),
    st.booleans(),
    st.binary(min_size=8, max_size=8),
)
def test_it_agrees_with_cantools(order, start, length, signed, data):
    field = BitField(order, start, length, signed=signed)
    assume(field.end <= 8)
    message = Message(1, "M", 8, [Signal("S", start, length, f"{order}_endian", signed)])
    values = message.decode(data)
    assert field.value(data) == values["S"]
    assert packed(8, {field: values["S"]}) == message.encode(values)


def test_scaled_values_carry_no_binary_noise():
    assert repr(BitField("big", 7, 8, 0.04, signed=True).value(bytes([256 - 69]))) == "-2.76"
    assert repr(BitField("big", 7, 16, 0.2, -204.6).value((1026).to_bytes(2))) == "0.6"


def test_a_value_out_of_range_saturates_short_of_the_invalid_code():
    field = BitField("little", 0, 8, signed=True, invalid=0x80)
    assert [field.known(packed(1, {field: value})) for value in (-999, 999, None)] == [-127, 127, None]
