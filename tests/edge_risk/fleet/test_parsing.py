import json
from pathlib import Path

import jsonschema
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.client import MQTTMessage

from edge_risk.fleet.ingest.backlog import Backlog
from edge_risk.fleet.ingest.parsing import parse
from edge_risk.fleet.messages import TYPES, Message, json_schema
from tests.support.fleet import alert, curve, health, on_the_wire, passage, status, telemetry

NOW_MS = 1_772_357_412_250  # 2026-03-01T09:30:12.250Z
TOPIC, GOOD = on_the_wire(alert(1))
EXAMPLES = [alert(1), telemetry(1), passage(1, 12.0), curve(), status(), health(1)]
SCHEMA_FILE = Path(__file__).parents[3] / "docs" / "messages.schema.json"


@pytest.mark.parametrize(
    ("utc", "expected_ms"),
    [
        ("2026-03-01T09:30:12.250Z", NOW_MS),
        ("2026-03-01T10:30:12.250+01:00", NOW_MS),
        ("2026-03-01 09:30:12.250", NOW_MS),
        *(
            (utc, None)
            for utc in (None, "1970-01-01T00:01:40Z", "2031-01-01T00:00Z", "soon", "0001-01-01T00:00+14")
        ),
    ],
)
def test_an_alert_is_taken_whatever_its_clock_says(utc, expected_ms):
    assert parse(*on_the_wire(alert(1, utc=utc)), NOW_MS).utc_ms == expected_ms


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        *(
            (payload, "malformed")
            for payload in (b"", b"[]", b"{}", b"\xff\0", GOOD[:-1], GOOD.decode().encode("utf-16"))
        ),
        (GOOD.replace(b"100.0", b"NaN"), "malformed"),
        (b'{"a":' + b"[" * 30000 + b"]" * 30000 + b"}", "malformed"),
        (GOOD + b" " * 65536, "oversized"),
        *(
            (json.dumps(alert(1)[1] | fields).encode(), cause)
            for fields, cause in [
                ({"unit": "other"}, "wrong_unit"),
                ({"version": 2, "kind": "new"}, "newer_version"),
                ({"id": "a\0"}, "malformed"),
                ({"id": ""}, "malformed"),
                ({"episode": "e" * 129}, "malformed"),
                ({"reason": "\ud800"}, "malformed"),
                ({"time_s": 1e300}, "malformed"),
                ({"position": {"lat_deg": 91, "lon_deg": 0}}, "malformed"),
                ({"extra": [[[[[[[[[1]]]]]]]]]}, "malformed"),
            ]
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else len(value),
)
def test_bad_messages_are_refused_in_printable_words(payload, cause):
    refusal = parse(TOPIC, payload, NOW_MS)
    assert (refusal.cause, refusal.size_bytes) == (cause, len(payload))
    assert refusal.detail and (refusal.detail + refusal.excerpt).isprintable()


def test_a_byte_order_mark_new_fields_and_nested_evidence_are_harmless():
    payload = on_the_wire(alert(1, evidence={"plans": [1, 2]}, colour="red"))[1]
    assert parse(TOPIC, b"\xef\xbb\xbf" + payload, NOW_MS).text == payload.decode()


def test_deleting_a_retained_message_is_no_error():
    assert parse("edge-risk/v1/van/status", b"", NOW_MS) is None


@given(st.sampled_from(EXAMPLES), st.data())
def test_no_value_makes_the_parser_raise(message, data):
    topic, _ = on_the_wire(message)
    scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters())
    change = {data.draw(st.sampled_from([*message[1], "utc"])): data.draw(scalars | st.lists(scalars))}
    assert parse(topic, json.dumps(message[1] | change).encode(), NOW_MS) is not None


def test_the_published_schema_is_current():
    """To renew it: curl localhost:8080/api/v1/schema | python -m json.tool > docs/messages.schema.json"""
    assert json.loads(SCHEMA_FILE.read_text()) == json_schema()


@pytest.mark.parametrize("message", EXAMPLES, ids=lambda message: message[0])
def test_the_schema_and_the_parser_need_the_same_fields(message):
    (channel, body), schema = message, json_schema()
    jsonschema.validate(body, schema)
    validator = jsonschema.Draft202012Validator(
        {"$ref": f"#/$defs/{TYPES[channel].__name__}", "$defs": schema["$defs"]}
    )
    for left_out in body:
        less = {name: value for name, value in body.items() if name != left_out}
        item = parse(on_the_wire(message)[0], json.dumps(less).encode(), NOW_MS)
        assert isinstance(item, Message) == validator.is_valid(less), left_out


def test_a_full_backlog_drops_telemetry_and_never_alerts():
    backlog = Backlog(limit_bytes=10_000)
    for qos in [0] * 30 + [1] * 30:
        message = MQTTMessage(topic=TOPIC.encode())
        message.payload, message.qos = GOOD, qos
        backlog.add(message, 1)
    assert backlog.unacknowledged == 30
    assert 0 < backlog.dropped == 60 - len(backlog)
    assert backlog.is_full
    while backlog:
        backlog.pop()
    assert not backlog.is_full
