"""Reading a study file, with all its mistakes reported at once."""

import tomllib
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic.json_schema import models_json_schema
from pydantic_core import ErrorDetails

from voiplan._base import checks
from voiplan._base.errors import InputError, LimitError
from voiplan._files import disk
from voiplan._files.sections import Study
from voiplan._questions import QUESTIONS
from voiplan._study import hints

FORMAT = 1
MOST_BYTES = 8 * 2**20
MOST_NESTING = 100
STUDIES: dict[str, type[Study]] = {name: question.study for name, question in QUESTIONS.items()}


def load_study(path: Path) -> Study:
    return parse_study(path, disk.read_bytes(path, MOST_BYTES))


def parse_study(path: Path, content: bytes) -> Study:
    data = _parse(path, content)
    version = data.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{path}: format {version} is newer than this voiplan, which reads format {FORMAT}; "
            "upgrade voiplan"
        )
    mistakes = (
        []
        if type(version) is int and version == FORMAT
        else [f"format: write format = {FORMAT} at the top"]
    )
    question = data.get("question")
    if not isinstance(question, str) or question not in STUDIES:
        said = "it is missing" if question is None else f"{checks.brief(question)} is not known"
        mistakes.append(f"question: {said}; {checks.suggestion(question, STUDIES)}")
    else:
        try:
            study = STUDIES[question].model_validate(data | {"format": FORMAT})
        except ValidationError as error:
            mistakes += _explain(STUDIES[question], data, error.errors())
        else:
            mistakes += hints.on_paths(path, study)
    if mistakes:
        raise InputError("\n".join(f"{path}, {mistake}" for mistake in mistakes[:100]))
    return study


def study_schema() -> dict[str, Any]:
    _, schema = models_json_schema(
        [(model, "validation") for model in STUDIES.values()], title="voiplan study"
    )
    choices = [{"$ref": f"#/$defs/{model.__name__}"} for model in STUDIES.values()]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "oneOf": choices}


def _parse(path: Path, content: bytes) -> dict[str, Any]:
    text = disk.decode(path, content).replace("\r\n", "\n").replace("\r", "\n")
    too_deep = LimitError(
        f"{path}: it is nested past the limit of {MOST_NESTING} levels; "
        "name the parts and refer to them"
    )
    # The parser takes quadratic time over a key of very many dotted parts.
    if any(
        line.partition("=")[0].count(".") > 10 * MOST_NESTING and "," not in line
        for line in text.split("\n")
    ):
        raise too_deep
    try:
        data = tomllib.loads(text)
    except ValueError as error:
        hint = hints.on_toml(text, str(error))
        raise InputError(f"{path}: this is not valid TOML: {error}{hint}") from None
    except RecursionError:
        raise too_deep from None
    level: list[Any] = [data]
    for _ in range(MOST_NESTING + 1):
        nested = (part.values() if isinstance(part, dict) else part for part in level)
        level = [entry for entries in nested for entry in entries if isinstance(entry, dict | list)]
    if level:
        raise too_deep
    return data


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _models(argument)


def _locate(model: type[BaseModel], data: Any, error: ErrorDetails) -> tuple[str, list[str]]:
    """The error's key as the user wrote it, without pydantic's names for the members of a union,
    and the keys that are valid beside it."""
    key, beside = "", list(model.model_fields)
    for place, part in enumerate(error["loc"], 1):
        is_written = (isinstance(data, dict) and part in data) or (
            isinstance(data, list) and isinstance(part, int)
        )
        if is_written or (error["type"] == "missing" and place == len(error["loc"])):
            key += f"[{part}]" if isinstance(part, int) else f".{part}"
            data = data[part] if is_written else None
            beside = list(model.model_fields)
            if isinstance(part, str) and part in model.model_fields:
                model = next(_models(model.model_fields[part].annotation), model)
    return key.lstrip("."), beside


def _explain(model: type[BaseModel], data: dict[str, Any], errors: list[ErrorDetails]) -> list[str]:
    by_key: dict[str, list[ErrorDetails]] = {}
    neighbours: dict[str, list[str]] = {}
    for error in errors[:1000]:
        key, neighbours[key] = _locate(model, data, error)
        by_key.setdefault(key, []).append(error)
    lines = []
    for key, found in by_key.items():
        # Each member of a union complains. One that took the value's type has the telling
        # complaint.
        telling = [error for error in found if not error["type"].endswith("_type")]
        if not telling and any(other.startswith((f"{key}.", f"{key}[")) for other in by_key):
            continue
        error = (telling or found)[0]
        if error["type"] == "extra_forbidden" and error["loc"][-1] in Study.model_fields:
            lines.append(f"{key}: this key belongs at the top; move it above the first [section]")
        elif error["type"] == "extra_forbidden":
            lines.append(
                f"{key}: there is no such key; "
                f"{checks.suggestion(error['loc'][-1], neighbours[key])}"
            )
        elif error["type"] == "missing":
            lines.append(f"{key}: it is missing; add it")
        elif error["type"] == "value_error":
            lines.append(f"{key or 'study'}: {error['msg'].removeprefix('Value error, ')}")
        else:
            wanted = " or ".join(dict.fromkeys(_wanted(error) for error in telling[:1] or found))
            lines.append(f"{key}: {checks.brief(error['input'])} will not do; it must be {wanted}")
    return lines


def _wanted(error: ErrorDetails) -> str:
    kinds = {
        "model_type": "a table",
        "dict_type": "a table",
        "string_type": "text in quotes",
        "bool_type": "true or false",
        "int_type": "a whole number",
    }
    return kinds.get(error["type"]) or error["msg"].removeprefix("Input should be ").replace(
        "valid ", ""
    )
