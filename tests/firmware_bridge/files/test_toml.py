from pathlib import Path
from typing import Annotated, Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec import Meta, Struct

from firmware_bridge.errors import InputError
from firmware_bridge.files.toml import convert, load_toml


class Radar(Struct, tag="radar", tag_field="kind"):
    port: str


class Strip(Struct, tag="strip", tag_field="kind"):
    gap_m: float = 1.0

    def __post_init__(self):
        if self.gap_m > 50:
            raise ValueError("the strips are too far apart; keep within 50 m")


class Site(Struct):
    name: str = ""
    radius_m: Annotated[float, Meta(gt=0)] = 1.0
    direction: Literal["left", "right"] = "left"
    lit: bool = False
    dbc: Path | None = None
    sensor: tuple[Radar | Strip, ...] = ()
    strips: dict[str, Strip] = {}


def load(folder, text, encoding="utf-8"):
    (path := folder / "site.toml").write_text(text, encoding)
    return load_toml(path, Site)


def test_a_file_from_notepad(tmp_path):
    text = 'radius_m = 93\r\ndbc = "dbc/car.dbc"\r\n[[sensor]]\r\nkind = "radar"\r\nport = "é"'
    expected = Site(radius_m=93.0, dbc=tmp_path / "dbc/car.dbc", sensor=(Radar("é"),))
    assert load(tmp_path, text, "utf-16") == expected


def test_absolute_and_home_paths(tmp_path):
    assert load(tmp_path, 'dbc = "/etc/car.dbc"').dbc == Path("/etc/car.dbc")
    assert load(tmp_path, 'dbc = "~/car.dbc"').dbc == Path.home() / "car.dbc"


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("radius = 9", "key radius", "unknown key; did you mean radius_m?"),
        ("RADIUS_M = 9", "key RADIUS_M", "did you mean radius_m?"),
        ("zzz = 9", "key zzz", "the keys here are name, radius_m"),
        ("radius_m = -1", "key radius_m", "-1 does not fit here; write a number > 0"),
        ('radius_m = "9"', "key radius_m", "write a number, without quotes"),
        ("radius_m = nan", "key radius_m", "finite"),
        ("[strips.a]\ngap_m = 1e999", "key strips.a.gap_m", "finite"),
        ('direction = "Left"', "key direction", "one of 'left', 'right'"),
        ("name = 5", "key name", "text in quotes"),
        ('[[sensor]]\nkind = "strip"\n[[sensor]]\nkind = "radar"', "key sensor[2].port", "is missing"),
        ('[[sensor]]\nkind = "radar"\nprot = ""', "key sensor[1].prot", "did you mean port?"),
        ('[[sensor]]\nkind = "lidar"', "key sensor[1].kind", "one of 'radar', 'strip'"),
        ('[[sensor]]\nport = ""', "key sensor[1].kind", "one of 'radar', 'strip'"),
        ('[sensor]\nkind = "strip"', "key sensor", "[[sensor]]"),
        ("[strips.a]\n[strips.b]\ngap_m = true\n[strips.c]", "key strips.b.gap_m", "write a number"),
        ("[strips.a]\n[strips.b]\ngap_m = 60", "key strips.b", "too far apart; keep within 50 m"),
        ('dbc = "C:\\new\\table.dbc"', "key dbc", "with / instead"),
        ('dbc = "C:\\Users\\me.dbc"', "line 1", "with / instead"),
        ("dbc = 3", "key dbc", "not a path"),
        ("\nname = “bend”", "line 2", "curly quotes"),
        ("radius_m = 3,5", "line 1", "decimal point"),
        ("radius_m = 93 m", "line 1", "without its unit"),
        ("lit = True", "line 1", "lower case"),
        ("name = bend", "line 1", "in quotes"),
        ("lit = true\nlit = false", "line 2", "given twice"),
        ("lit\xa0= true", "line 1", "special space"),
        ('"a\\u001b[2J" = 1', "key 'a\\x1b[2J'", "unknown key"),
    ],
)
def test_a_mistake_gets_its_place_and_remedy(tmp_path, text, place, words):
    with pytest.raises(InputError) as caught:
        load(tmp_path, text)
    assert caught.value.place == f"{tmp_path}/site.toml, {place}"
    assert words in str(caught.value)


def test_deep_nesting_is_refused(tmp_path):
    with pytest.raises(InputError, match="nested"):
        load(tmp_path, "name = " + "[" * 5000)


VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.sampled_from(["", "radar", "strip", "left"]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["kind", "port", "gap_m", "a.b"]), inner, max_size=2)
    ),
    max_leaves=4,
)


@given(st.sampled_from(Site.__struct_fields__), VALUES)
def test_any_value_fits_or_has_its_key_named(key, value):
    try:
        convert({key: value}, Site, "profile")
    except InputError as error:
        assert error.place.startswith(f"profile, key {key}")
