from binascii import crc_hqx

from hypothesis import given, seed, settings
from hypothesis import strategies as st

from firmware_bridge.firmware.frames import MAX_FRAME_BYTES, FrameReader, FrameWriter, checksum

quick = settings(max_examples=60, deadline=None, database=None)
MESSAGES = st.lists(
    st.tuples(st.sampled_from("HTL"), st.lists(st.integers(0, 2**30 - 1), max_size=4)), max_size=6
)


def test_the_crc_catalogues_check_value():
    assert checksum(b"123456789") == b"29B1"


def test_a_frame_on_the_wire():
    body = b"H,0,1055000,1"
    wire = b"$%s*%04X\n" % (body, crc_hqx(body, 0xFFFF))
    assert FrameWriter().frame("H", 1055000, 1) == wire
    assert FrameReader().feed(wire.replace(b"\n", b"\r\n")) == [("H", [0, 1055000, 1])]


@seed(1)
@quick
@given(MESSAGES, st.binary(max_size=200), st.integers(1, 40))
def test_noise_between_frames_and_any_cut_lose_nothing(messages, noise, size):
    writer, reader = FrameWriter(), FrameReader()
    wire = b"".join(noise + writer.frame(kind, *numbers) for kind, numbers in messages)
    got = [frame for at in range(0, len(wire), size) for frame in reader.feed(wire[at : at + size])]
    assert got == [(kind, [n, *numbers]) for n, (kind, numbers) in enumerate(messages)]


@seed(2)
@quick
@given(st.binary(max_size=70) | st.text("HT,0123456789-_ \u0663", max_size=20).map(str.encode))
def test_any_body_with_a_good_crc_is_read_or_counted(body):
    reader = FrameReader()
    got = reader.feed(b"$" + body + b"*" + checksum(body) + b"\n")
    assert got or reader.bad_frames
    assert all(numbers and min(numbers) >= 0 for _, numbers in got)


def test_no_spoilt_byte_gets_through():
    wire = FrameWriter().frame("H", 1055000, 1)
    for at in range(len(wire) - 1):
        for byte in set(range(256)) - {wire[at]}:
            assert FrameReader().feed(wire[:at] + bytes([byte]) + wire[at + 1 :]) == []


def test_endless_noise_takes_no_memory():
    reader = FrameReader()
    reader.feed(b"$" + b"9" * 100_000)
    assert len(reader._unfinished) <= MAX_FRAME_BYTES
