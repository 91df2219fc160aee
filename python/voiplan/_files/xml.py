"""XML as a tree whose elements know their lines. Entities are refused, so none can expand or
fetch."""

import re
from dataclasses import dataclass
from pathlib import Path
from xml.parsers import expat

from voiplan._base.errors import InputError, LimitError
from voiplan._files import disk

MOST_BYTES = 64 * 2**20
MOST_ELEMENTS = 2_000_000
MOST_NESTING = 20_000
# Of an element's text, about so many characters are kept.
MOST_TEXT = 1_000


@dataclass(slots=True, eq=False, repr=False)
class Element:
    tag: str
    attributes: dict[str, str]
    children: list["Element"]
    path: Path
    line: int
    # Empty if it is all white space.
    text: str = ""

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.line}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def __getitem__(self, attribute: str) -> str:
        value = self.attributes.get(attribute, "").strip()
        if not value:
            raise self.error(f'<{self.tag}> needs the attribute {attribute}="..."')
        return value


def read_xml(path: Path) -> Element:
    data = disk.read_bytes(path, MOST_BYTES)
    declared = re.match(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]+)""", data)
    encoding = (
        declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None
    )
    text = disk.decode(path, data, encoding)
    # An editor may leave empty lines above the declaration, which XML forbids.
    skipped = text[: len(text) - len(text.lstrip())].count("\n")
    if text.count("<") - text.count("</") > MOST_ELEMENTS:
        raise LimitError(
            f"{path}: it is past the limit of {MOST_ELEMENTS:,} elements; model a part of it"
        )
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    stack = [Element("", {}, [], path, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes, [], path, parser.CurrentLineNumber + skipped)
        stack[-1].children.append(element)
        stack.append(element)
        if len(stack) > MOST_NESTING:
            raise LimitError(
                f"{element.place}: it is past the limit of {MOST_NESTING:,} levels of nesting; "
                "name the inner formulas as gates"
            )

    def note_text(text: str) -> None:
        if not text.isspace() and len(stack[-1].text) < MOST_TEXT:
            stack[-1].text += text[:MOST_TEXT]

    def refuse(name: str, *_: object) -> None:
        raise InputError(
            f"{path}, line {parser.CurrentLineNumber + skipped}: "
            f"the entity {name!r} is not supported; "
            "write out its text"
        )

    parser.StartElementHandler, parser.CharacterDataHandler = start, note_text
    parser.EndElementHandler = lambda _: stack.pop()
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(text.lstrip().encode("utf-8", "replace"), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path}, line {error.lineno + skipped}: "
            f"this is not valid XML: {expat.ErrorString(error.code)}"
        ) from None
    return stack[0].children[0]
