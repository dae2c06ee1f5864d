"""TOML into msgspec structs, with errors that say where, why and what to do."""

import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from firmware_bridge.errors import InputError
from firmware_bridge.files.text import read_text
from firmware_bridge.files.toml_keys import check_keys, explain
from firmware_bridge.files.wording import shown

T = TypeVar("T")

# The first pattern found in the line that TOML refused gives the remedy.
_SYNTAX_REMEDIES = (
    (r"""^[^"'#]*[“”„‘’«»]|^[^"]*"[^"]*[“”][^"]*$""", 'replace the curly quotes with straight ones (")'),  # noqa: RUF001
    (r"""^[^"'#]*[^\w\x00-\x7f]""", "retype the line: it holds a special space, dash or other sign"),
    (r'=\s*\[?\s*"[^"]*\\', "write paths with / instead of \\, or put the text in 'single quotes'"),
    (r"=\s*[+-]?\d+,\d", "write numbers with a decimal point and no commas, as in 3.5"),
    (r"=\s*[+-]?(\.\d|\d+\.(\s|$)|0\d)", "write numbers as in 0.5, 5.0 or 5"),
    (r"=\s*(?!true|false)(?i:true|false|yes|no)\s*(#|$)", "write true or false, in lower case"),
    (r"=\s*[+-]?[\d.]+\s*[A-Za-z%°]", "write a number without its unit, and text in quotes"),
    (r"=\s*(#|$)", "give the key a value, or remove the line"),
    (r"=\s*(?!true|false)([^\W\d]|[/~.])", 'put text in quotes, as in key = "text"'),
    (r"^\s*(;|//)", "start a comment with #"),
)


def load_toml(path: Path | str, struct_type: type[T]) -> T:
    """Read a file of at most 1 MiB. Relative `Path` fields start from the file's folder."""
    text = read_text(path)
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(path, text, str(error)) from error
    except (RecursionError, ValueError) as error:
        cause = "holds a value that is too long or too deeply nested"
        raise InputError(path, cause, "check that it is the right file") from error
    return convert(data, struct_type, path, Path(path).absolute().parent)


def convert(data: dict[str, Any], struct_type: type[T], place: object, folder: Path = Path()) -> T:
    """Check parsed data as `load_toml` does. Unknown keys are refused whatever the struct's options.

    A ValueError from a struct's `__post_init__` becomes an InputError too: word it "cause; remedy".
    """

    def to_path(wanted: type, value: object) -> Path:
        if wanted is not Path:
            raise NotImplementedError(wanted)
        return folder / _checked_path(value)

    def build(candidate: object) -> T:
        return msgspec.convert(candidate, struct_type, dec_hook=to_path, str_keys=True)

    _refuse_newer(data, struct_type, place)
    try:
        check_keys(data, struct_type, place)
    except RecursionError as error:
        raise InputError(place, "is too deeply nested", "check that it is the right file") from error
    try:
        return build(data)
    except msgspec.ValidationError as error:
        raise explain(str(error), data, build, place) from error


def _refuse_newer(data: dict[str, Any], struct_type: type, place: object) -> None:
    """Before the keys are checked, since a newer file may have keys that are unknown here.

    The newest known version is the upper limit of the struct's `version`, or else its default.
    """
    fields = getattr(inspect.type_info(struct_type), "fields", ())
    newest = next((getattr(f.type, "le", None) or f.default for f in fields if f.name == "version"), None)
    given = data.get("version")
    if isinstance(given, int) and isinstance(newest, int) and given > newest:
        cause = f"this edge-risk reads version {newest}, not {given}"
        raise InputError(place, cause, "upgrade edge-risk, or correct the number")


def _checked_path(value: object) -> Path:
    if not isinstance(value, str | Path) or not value:
        raise ValueError(f"{shown(value)} is not a path; name a file, in quotes")
    # In double quotes, the \n and \t of "C:\new\table" have already become control characters.
    if re.search(r"[\\\x00-\x1f]", str(value)):
        raise ValueError(f"the path {shown(value)} has backslashes; write it with / instead")
    try:
        return Path(value).expanduser()
    except RuntimeError:
        raise ValueError(f"{shown(value)} names no known home folder; write the path in full") from None


def _syntax_error(path: Path | str, text: str, message: str) -> InputError:
    lines = text.rstrip().split("\n")
    cause, _, position = message.rpartition(" (at ")
    found = re.match(r"line (\d+)", position)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip(" \t")
    remedy = next(
        (remedy for pattern, remedy in _SYNTAX_REMEDIES if re.search(pattern, line[:500])),
        "write [section] or key = value, and close every quote and bracket",
    )
    if re.match(r"Cannot (overwrite|declare|redefine|mutate)|Duplicate", cause):
        cause, remedy = "given twice", "keep one of the two"
    cause = f"{shown(line)} is not valid TOML ({cause[:1].lower()}{cause[1:]})"
    return InputError(f"{path}, line {number}", cause, remedy)
