"""Finds the key that keeps parsed TOML from fitting its struct, and words the error."""

import copy
import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import msgspec
from msgspec import inspect

from firmware_bridge.errors import InputError
from firmware_bridge.files.wording import nearest, shown

_Keys = tuple[str | int, ...]
_TYPE_NAMES = {
    "str": "text in quotes",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "array": "a list",
    "object": "a [section] or { key = value }",
}


def check_keys(data: object, struct_type: type, place: object) -> None:
    """Refuse unknown and missing keys, unknown choices, NaN and infinity."""
    _check(data, inspect.type_info(struct_type), place, ())


def explain(message: str, data: object, build: Callable[[object], object], place: object) -> InputError:
    """Reword the `message` with which msgspec's `build(data)` failed."""
    problem, _, where = message.partition(" - at `")
    keys, value = _locate(where.partition("$")[2], message, data, build)
    if expected := re.match(r"Expected `(.+?)`(, got .*)?(.*)", problem):
        kinds = [_TYPE_NAMES.get(kind, kind) for kind in expected[1].split(" | ") if kind != "null"]
        remedy = f"write {' or '.join(kinds)}{expected[3]}"
        if isinstance(value, str) and {"int", "float", "bool"} & set(expected[1].split(" | ")):
            remedy += ", without quotes"
        if isinstance(value, dict) and "array" in expected[1]:
            remedy = f"head each entry with [[{keys[-1]}]], in double brackets"
        return InputError(_place(place, keys), f"{shown(value)} does not fit here", remedy)
    cause, _, remedy = problem.partition("; ")
    return InputError(_place(place, keys), cause, remedy or "correct the value")


def _check(value: object, wanted: inspect.Type | None, place: object, keys: _Keys) -> None:
    options = _options(wanted)
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(_place(place, keys), f"{value} is not a usable number", "write a finite number")
    if isinstance(value, dict):
        structs = [option for option in options if isinstance(option, inspect.StructType)]
        fields = _fields(value, structs, place, keys) if structs else {}
        other = next((option.value_type for option in options if isinstance(option, inspect.DictType)), None)
        for key, item in value.items():
            _check(item, fields.get(key, other), place, (*keys, key))
    elif isinstance(value, list | tuple):
        item_type = next((o.item_type for o in options if isinstance(o, inspect.CollectionType)), None)
        for index, item in enumerate(value):
            _check(item, item_type, place, (*keys, index))
    elif value is not None and (choices := _choices(options)):
        _check_choice(value, choices, _place(place, keys))


def _options(wanted: inspect.Type | None) -> list[inspect.Type]:
    if isinstance(wanted, inspect.Metadata):
        return _options(wanted.type)
    if isinstance(wanted, inspect.UnionType):
        return [option for member in wanted.types for option in _options(member)]
    return [] if wanted is None or isinstance(wanted, inspect.NoneType) else [wanted]


def _choices(options: list[inspect.Type]) -> list[object]:
    """Every value allowed, or none when they cannot be listed."""
    choices: list[object] = []
    for option in options:
        if isinstance(option, inspect.LiteralType):
            choices += option.values
        elif isinstance(option, inspect.EnumType):
            choices += [member.value for member in option.cls]
        else:
            return []
    return choices


def _check_choice(value: object, choices: Sequence[object], place: str) -> None:
    if value not in choices:
        raise InputError(place, f"{shown(value)} is not a choice", _one_of(choices))


def _one_of(choices: Sequence[object]) -> str:
    return "write one of " + ", ".join(map(shown, choices))


def _fields(
    section: dict[str, Any], structs: list[inspect.StructType], place: object, keys: _Keys
) -> dict[str, inspect.Type | None]:
    """The type of each key that the section may hold."""
    struct, tag_key = structs[0], structs[0].tag_field
    tags = [option.tag for option in structs]
    if tag_key is not None and tag_key in section:
        _check_choice(section[tag_key], tags, _place(place, (*keys, tag_key)))
        struct = structs[tags.index(section[tag_key])]
    elif tag_key is not None and len(structs) > 1:
        raise InputError(_place(place, (*keys, tag_key)), "is missing", _one_of(tags))
    fields: dict[str, inspect.Type | None] = {field.encode_name: field.type for field in struct.fields}
    if tag_key is not None:
        fields[tag_key] = None
    for key in section:
        if key not in fields:
            meant = nearest(key, fields)
            remedy = f"did you mean {meant}?" if meant else f"the keys here are {', '.join(fields) or 'none'}"
            raise InputError(_place(place, (*keys, key)), "unknown key", remedy)
    for field in struct.fields:
        if field.required and field.encode_name not in section:
            raise InputError(_place(place, (*keys, field.encode_name)), "is missing", "add it")
    return fields


def _locate(where: str, message: str, data: object, build: Callable[[object], object]) -> tuple[_Keys, Any]:
    """The keys and value at a msgspec path such as `.signals[...].bits[0]`."""
    keys: list[str | int] = []
    root = copy.deepcopy(data)
    node: Any = root
    for name, index in re.findall(r"\.([^.\[`]+)|\[(\d+|\.\.\.)\]", where):
        if index == "...":
            keys.append(_keep_failing_entry(node, message, lambda: build(root)))
        else:
            keys.append(name or int(index))
        node = node[keys[-1]]
    return tuple(keys), node


def _keep_failing_entry(section: dict[str, Any], message: str, build: Callable[[], object]) -> str:
    """msgspec does not name a dict's key, so try each entry alone until the same error comes."""
    for key, value in list(section.items()):
        section.clear()
        section[key] = value
        try:
            build()
        except (msgspec.ValidationError, InputError) as error:
            if str(error) == message:
                break
    return key


def _place(place: object, keys: _Keys) -> str:
    """Entries of a list count from 1, as a person counts them."""
    name = "".join(
        f"[{key + 1}]" if isinstance(key, int) else "." + (key if key.isprintable() else shown(key))
        for key in keys
    )
    return f"{place}, key {name.removeprefix('.')}" if keys else str(place)
