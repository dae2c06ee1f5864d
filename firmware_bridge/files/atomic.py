"""Writes a file whole, or leaves the old one."""

import errno
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, BinaryIO, Literal, TextIO, overload

from firmware_bridge.errors import InputError

_STANDARD_OUTPUTS = (1, 2)
_OPEN_FILES = Path("/proc/self/fd")
_DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO)
_REMEDIES = {
    errno.ENOENT: "create its folder first",
    errno.EISDIR: "name a file inside the folder",
    errno.ENOSPC: "free some space, or choose another disk",
}


@overload
def replacing(path: Path | str, mode: Literal["w"] = "w") -> AbstractContextManager[TextIO]: ...
@overload
def replacing(path: Path | str, mode: Literal["wb"]) -> AbstractContextManager[BinaryIO]: ...
def replacing(path: Path | str, mode: str = "w") -> AbstractContextManager[IO[Any]]:
    """An open file (UTF-8 text, or bytes with "wb") that becomes `path` if the block ends well.

    A device, a pipe or this process's own output cannot be replaced, and is written directly.
    """
    return _replacing(Path(path), mode)


@contextmanager
def _replacing(path: Path, mode: str) -> Iterator[IO[Any]]:
    options: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    in_block = False
    try:
        with _descriptor(path) as descriptor, os.fdopen(descriptor, mode, closefd=False, **options) as file:
            in_block = True
            yield file
            in_block = False
    except OSError as error:
        # The block's other troubles, and a reader that went away, are not this file's fault.
        if isinstance(error, BrokenPipeError) or (in_block and error.errno not in _DISK_ERRORS):
            raise
        remedy = _REMEDIES.get(error.errno or 0, "choose a place that this user can write to")
        raise InputError(path, f"cannot be written ({error.strerror})", remedy) from error


@contextmanager
def _descriptor(path: Path) -> Iterator[int]:
    if (standard := _standard_output_at(path)) is not None:
        yield standard
    elif path.exists() and not path.is_file():
        with path.open("wb") as device:
            yield device.fileno()
    else:
        yield from _swap_in(Path(os.path.realpath(path)))


def _standard_output_at(path: Path) -> int | None:
    """/dev/stdout may lead to a plain file, which the shell holds open and which must stay."""
    for descriptor in _STANDARD_OUTPUTS:
        with suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None


def _nameless_file(folder: Path) -> BinaryIO | None:
    """It vanishes with the process, however that ends. FAT, NFS and systems other than Linux have none."""
    if hasattr(os, "O_TMPFILE") and _OPEN_FILES.is_dir():
        with suppress(OSError):
            return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666), "wb")
    return None


def _swap_in(target: Path) -> Iterator[int]:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    draft = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.part")
    nameless = _nameless_file(target.parent)
    with nameless or draft.open("xb") as file:
        try:
            with suppress(OSError):  # There may be no old file, and FAT cards have no modes.
                os.fchmod(file.fileno(), stat.S_IMODE(target.stat().st_mode))
            yield file.fileno()
            os.fsync(file.fileno())
            if nameless:  # Python follows the link only if given a folder, which an absolute path ignores.
                os.link(_OPEN_FILES / str(file.fileno()), draft, src_dir_fd=file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    with suppress(OSError):  # Not every file system can sync a folder.
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
