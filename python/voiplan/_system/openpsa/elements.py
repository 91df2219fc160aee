"""The elements of a model's files, and what is to be said about them."""

import math
import os
import posixpath
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from voiplan._base.caveats import warn
from voiplan._base.errors import InputError, LimitError
from voiplan._base.text import counted
from voiplan._files.xml import Element, read_xml

MANY = math.inf
ROOTS = ("opsa-mef", "open-psa")
# Where an include may stand, beside the root.
HOLDERS = ("define-fault-tree", "define-component", "model-data", "define-event-tree")
MOST_FILES, MOST_INCLUDE_DEPTH = 2_000, 50


def unsupported(element: Element, where: str) -> InputError:
    return element.error(
        f"<{element.tag}> is not supported {where}; remove it, or write it another way"
    )


def content(element: Element) -> list[Element]:
    """The children without the labels and attributes, which carry no meaning."""
    if element.text:
        raise element.error(
            f"<{element.tag}> holds text, which is not supported; put it into a <label>"
        )
    return [child for child in element.children if child.tag not in ("label", "attributes")]


def operands(element: Element, fewest: int, most: float) -> list[Element]:
    children = content(element)
    if not fewest <= len(children) <= most:
        more = "" if most == fewest else " or more" if most == MANY else f" to {most}"
        raise element.error(
            f"<{element.tag}> holds {len(children)} elements; it takes {fewest}{more}"
        )
    return children


def label(element: Element) -> str:
    for child in element.children:
        if child.tag == "label":
            return " ".join(child.text.split())
    return ""


def within(element: Element) -> Iterator[Element]:
    """It and all below it."""
    waiting = [element]
    while waiting:
        yield (element := waiting.pop())
        waiting += reversed(element.children)


def truth(element: Element) -> bool:
    if element["value"] not in ("true", "false", "1", "0"):
        raise element.error(f'{element["value"]!r} is not a truth value; use "true" or "false"')
    return element["value"] in ("true", "1")


@dataclass
class Remarks:
    """Each kind of remark is made once, at its first place, with a count of the others."""

    _kinds: dict[tuple[bool, str], dict[Element, str]] = field(default_factory=dict)

    def doubt(self, kind: str, element: Element, text: str) -> None:
        self._kinds.setdefault((True, kind), {}).setdefault(element, text)

    def note(self, kind: str, element: Element, text: str) -> None:
        self._kinds.setdefault((False, kind), {}).setdefault(element, text)

    def say(self) -> list[str]:
        """Warns of the doubts, and returns the notes."""
        notes = []
        for (is_doubt, _), places in self._kinds.items():
            element, text = next(iter(places.items()))
            more = f" (and {counted(len(places) - 1, 'more place')})" * (len(places) > 1)
            if is_doubt:
                warn(f"{element.place}{more}: {text}")
            else:
                notes.append(f"{element.place}{more}: {text}")
        return notes


class Files:
    """Reads files by their names, with what they include in the place of each directive."""

    def __init__(self, locate: Callable[[str], Path]) -> None:
        self._locate = locate
        self.names: list[str] = []
        self._seen: set[str] = set()

    def elements(self, name: str, depth: int = 0) -> list[Element]:
        """Those below the file's root. A file counts once, however often it is named."""
        path = self._locate(name)
        self.names.append(name)
        # Where files are copies, only their names tell that they are one.
        keys = {os.path.realpath(path), "named " + posixpath.normpath(name.replace("\\", "/"))}
        if keys & self._seen:
            return []
        if len(self._seen) >= 2 * MOST_FILES or depth > MOST_INCLUDE_DEPTH:
            raise LimitError(
                f"{path}: the model is past the limit of {MOST_FILES:,} files, or of "
                f"{MOST_INCLUDE_DEPTH} includes within each other; join some files"
            )
        self._seen |= keys
        root = read_xml(path)
        if root.tag not in ROOTS and not (depth and root.tag.startswith(("define-", "model-"))):
            raise root.error(f"<{root.tag}> is not an Open-PSA model, which starts with <opsa-mef>")
        holders = [root]
        while holders:
            holder = holders.pop()
            holders += [child for child in holder.children if child.tag in HOLDERS]
            if any(child.tag.endswith("include") for child in holder.children):
                holder.children = [
                    each for child in holder.children for each in self._expanded(child, name, depth)
                ]
        return content(root) if root.tag in ROOTS else [root]

    def _expanded(self, element: Element, name: str, depth: int) -> list[Element]:
        if element.tag.rpartition(":")[2] != "include":
            return [element]
        attributes = element.attributes
        if attributes.get("xpointer", "xpointer(/opsa-mef/*)") != "xpointer(/opsa-mef/*)":
            raise element.error("only a whole file can be included; remove the xpointer")
        written = element["href" if "href" in attributes else "file"].replace("\\", "/")
        folder = posixpath.dirname(name.replace("\\", "/"))
        other = posixpath.join(folder, written)
        if not os.path.isfile(self._locate(other)):
            raise element.error(
                f"there is no file {written!r} to include; give its path from this file's folder"
            )
        return self.elements(other, depth + 1)
