"""Bytes and text from disk, and outputs that are whole or absent."""

import codecs
import os
import re
import secrets
from collections.abc import Iterable
from pathlib import Path

from voiplan._base.caveats import warn
from voiplan._base.errors import InputError, LimitError

MOST_BYTES = 256 * 2**20
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    try:
        if not path.is_file():
            raise InputError(
                f"{path}: {'this is not a file' if path.exists() else 'there is no such file'}; "
                "check the path"
            )
        if path.stat().st_size > most:
            raise LimitError(
                f"{path}: it is past the limit of {most // 2**20} MB; leave out what is not needed"
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: it cannot be read: {error.strerror}") from None


def decode(
    path: Path, data: bytes, encoding: str | None = None, *, remedy: str = "save it as UTF-8"
) -> str:
    """Text by its byte-order mark, or else as UTF-16 without one, UTF-8 or, with a warning,
    cp1252."""
    marked = [name for mark, name in MARKS if data.startswith(mark)][:1]
    if encoding and not marked:
        marked = [encoding]
    if not marked and b"\0" in data[:4]:
        marked = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    for name in marked or ["utf-8", "cp1252"]:
        try:
            text = data.decode(name)
        except UnicodeError:
            continue
        except (LookupError, ValueError):
            raise InputError(
                f"encoding: {name!r} is not the name of an encoding; try 'utf-8' or 'cp1252'"
            ) from None
        if "\0" not in text:
            if name == "cp1252" and not marked:
                _warn_of_guess(path, text, remedy)
            return text.lstrip("\ufeff").rstrip("\x1a")
    raise InputError(
        f"{path}: this is not text in {marked[0] if marked else 'a known encoding'}; {remedy}"
    )


def _warn_of_guess(path: Path, text: str, remedy: str) -> None:
    if odd := re.search(r"\w{0,20}[^\0-\x7f][^\s,;|]{0,20}", text):
        line = len(re.findall(r"\r\n?|\n", text[: odd.start()])) + 1
        warn(
            f"{path}, line {line}: it is not UTF-8, and is taken for cp1252 (Western European), "
            f"which gives {odd[0]!r}; if that is wrong, {remedy}"
        )


def write_whole(
    path: Path, text: str | bytes, *, inputs: Iterable[Path] = (), encoding: str = "utf-8"
) -> None:
    """Write a file in one step, so that a failure leaves what was there. Never over an input."""
    refuse_inputs(path, inputs)
    scratch = path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with scratch.open("xb") as file:
                file.write(text.encode(encoding) if isinstance(text, str) else text)
                file.flush()
                os.fsync(file.fileno())
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be written: {error.strerror}; choose another path"
        ) from None


def refuse_inputs(path: Path, inputs: Iterable[Path]) -> None:
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path}: this is not a file; name a file to write")
    if os.path.exists(path) and any(
        os.path.exists(each) and path.samefile(each) for each in inputs
    ):
        raise InputError(f"{path}: this is one of the inputs; write to another path")
