"""Recursion without the call stack, for models that nest deeply."""

from collections.abc import Generator
from typing import Any, TypeVar

T = TypeVar("T")
# A recursive function as a generator: where it would call itself, it yields that call and gets its
# result.
Walk = Generator[Any, Any, T]


def walk(call: Walk[T]) -> T:
    calls: list[Walk[Any]] = [call]
    result: Any = None
    while calls:
        try:
            calls.append(calls[-1].send(result))
            result = None
        except StopIteration as done:
            calls.pop()
            result = done.value
    return result  # type: ignore[no-any-return]
