"""A study's system, in which the components that age need no probability."""

from collections.abc import Collection

from voiplan._base.errors import InputError
from voiplan._base.walk import walk
from voiplan._files.sections import Folder
from voiplan._lifecycle.setting import PLACEHOLDER, names_in
from voiplan._system.sheet import Sheet
from voiplan._system.structure import series
from voiplan._system.study import SystemSection
from voiplan._system.system import BinarySystem


def system_with(folder: Folder, section: SystemSection, ageing: Collection[str]) -> BinarySystem:
    table = folder.table(section.table, ["name"]) if section.table else None
    if section.structure is None or section.joint is not None:
        return section.build(folder, table)
    needed, known = names_in(series(walk(section._member(folder, section.structure, {}))))
    items = section.items if isinstance(section.items, dict) else {}
    events = [event for name in ageing for event in items.get(name, [name]) if event in known]
    fixed = section.failure
    if isinstance(fixed, str) or (fixed is None and table and "failure" in table):
        if table is None:
            return section.build(folder, table)
        fixed = Sheet(table, [*known, *items], {}).chances(fixed or "failure", [])
    elif not isinstance(fixed, dict):
        fixed = {} if fixed is None else dict.fromkeys(needed, fixed)
    elif both := [name for name in ageing if name in fixed]:
        raise InputError(f"failure: {both[0]!r} ages, so it has no fixed probability; leave it out")
    failure = dict.fromkeys(events, PLACEHOLDER) | fixed
    if missing := [name for name in needed if name not in failure]:
        raise InputError(
            f"structure: {missing[0]!r} has no section under [components], and no fixed "
            "probability in failure; give it one of them"
        )
    return section.model_copy(update={"failure": failure}).build(folder, table)
