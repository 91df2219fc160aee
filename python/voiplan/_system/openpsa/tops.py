"""What in a model can be the system's failure."""

from functools import cached_property

from voiplan._base import checks
from voiplan._base.errors import InputError
from voiplan._base.text import some
from voiplan._system.openpsa.elements import within
from voiplan._system.openpsa.expressions import Calculator
from voiplan._system.openpsa.scope import REFERENCES, Definition
from voiplan._system.openpsa.sequences import Path, Paths, initiator_name

MOST_LISTED, MOST_MINOR = 100, 8
# A gate, or the paths to a sequence.
Top = Definition | list[Path]


class Tops:
    def __init__(self, calculator: Calculator, files: str) -> None:
        self.calculator, self._model, self.files = calculator, calculator.model, files

    @cached_property
    def _paths(self) -> Paths:
        return Paths(self.calculator)

    @cached_property
    def _roots(self) -> list[Definition]:
        """The gates that no other uses."""
        gates = list(self._model.of_kind("gate"))
        used = {
            self._model.peek(element, gate.scope)
            for gate in gates
            for element in within(gate.element)
            if element.tag in ("gate", "event")
        }
        # In a cycle every gate is used, and reading any of them names it.
        return [gate for gate in gates if gate not in used] or gates[:1]

    @cached_property
    def _sequences(self) -> dict[str, list[Path]]:
        """By the shortest name that tells each apart."""
        found: dict[str, dict[tuple[str, str], list[Path]]] = {}
        for sequence, paths in self._paths.to.items():
            for path in paths:
                owner = initiator_name(path), sequence.scope[-1]
                found.setdefault(sequence.name, {}).setdefault(owner, []).append(path)
        named = {}
        for name, owners in found.items():
            initiators = [initiator for initiator, _ in owners]
            for (initiator, tree), paths in owners.items():
                is_enough = initiator and initiators.count(initiator) == 1
                start = initiator if is_enough else f"{initiator}.{tree}".lstrip(".")
                named[name if len(owners) == 1 else f"{start}.{name}"] = paths
        return named

    def _ends(self) -> dict[int, Definition]:
        return {id(path): end for end, paths in self._paths.to.items() for path in paths}

    @cached_property
    def _functions(self) -> dict[Definition, str]:
        """The gates that event trees collect, with the label of their functional event."""
        found: dict[Definition, str] = {}
        for tree in self._model.of_kind("event-tree"):
            scope = (*tree.scope, tree.element["name"])
            for fork in (each for each in within(tree.element) if each.tag == "fork"):
                name = ".".join([*scope, fork.attributes.get("functional-event", "")])
                function = self._model.named("functional-event", name)
                steps = (step for way in fork.children for step in way.children)
                formulas = (step for step in steps if step.tag == "collect-formula")
                for element in (each for formula in formulas for each in within(formula)):
                    gate = self._model.peek(element, scope) if element.tag in REFERENCES else None
                    if gate and gate.kind == "gate":
                        found.setdefault(gate, function.label if function else "")
        return found

    def _gate_label(self, gate: Definition) -> str:
        of_tree = self._model.tree_labels.get(gate.scope, "") if gate in self._roots else ""
        return gate.label or self._functions.get(gate) or of_tree

    def _sequence_labels(self) -> dict[str, str]:
        """Its own, or else what has failed on its only path."""
        ends, labels = self._ends(), {}
        for name, paths in self._sequences.items():
            end, failed = ends[id(paths[0])], []
            for event, state in paths[0].states.items() if len(paths) == 1 else ():
                function = self._model.named("functional-event", ".".join([*end.scope, event]))
                if state.casefold().startswith("fail"):
                    failed.append((function and function.label) or event)
            labels[name] = end.label or " + ".join(failed)
        return labels

    def choices(self) -> dict[str, str]:
        """The likely tops by name, each with its label or ""."""
        gates = [*self._functions] or self._roots
        return {gate.name: self._gate_label(gate) for gate in gates} | self._sequence_labels()

    def _listed(self) -> str:
        def told(labels: dict[str, str], most: int) -> str:
            names = (f"{name!r}{f' ({text})' * bool(text)}" for name, text in labels.items())
            return some(names, most)

        main = {gate.name: self._gate_label(gate) for gate in self._functions}
        others = {g.name: self._gate_label(g) for g in self._roots if g not in self._functions}
        most = MOST_MINOR if main else MOST_LISTED
        parts = [
            f"the event trees use the gates {told(main, MOST_LISTED)}" * bool(main),
            f"the sequences are {told(self._sequence_labels(), MOST_LISTED)}"
            * bool(self._sequences),
            f"the gates {told(others, most)} are used by no other" * bool(others),
        ]
        return "; ".join(filter(None, parts))

    def only(self) -> str:
        if len(self._roots) == 1:
            return self._roots[0].name
        if not self._roots and len(self._sequences) == 1:
            return next(iter(self._sequences))
        if not self._roots and not self._sequences:
            raise next(
                iter(self._paths.faults), InputError(f"{self.files}: there is no gate; add one")
            )
        raise InputError(f"{self.files}: {self._listed()}; name one as top")

    def named(self, name: str) -> Top:
        gate = self._model.named("gate", name)
        if gate and gate.kind == "gate":
            if self._model.named("sequence", name):
                text = f"{name!r} is taken for this gate; for the sequence, write TREE.{name}"
                self._model.remarks.doubt("top", gate.element, text)
            return self._model.checked(gate)
        if self._paths.faults and any(True for _ in self._model.of_kind("sequence")):
            raise self._paths.faults[0]
        if name in self._sequences:
            return self._sequences[name]
        ends, matches = self._ends(), []
        for short, paths in self._sequences.items():
            end = ends[id(paths[0])]
            starts = ("", f"{end.scope[-1]}.", f"{initiator_name(paths[0])}.")
            if name in (start + end.name for start in starts):
                matches.append(short)
        matches = matches or [key for key, text in self.choices().items() if text == name != ""]
        if len(matches) == 1:
            return self.named(matches[0])
        if matches:
            raise InputError(f"top: {name!r} could be {some(map(repr, matches))}; name one")
        if self._model.named("sequence", name):
            raise InputError(f"top: no path leads to the sequence {name!r}; name another")
        known = [*self.choices(), *(each.name for each in self._model.of_kind("gate"))]
        raise InputError(
            f"top: {checks.brief(name)} is not known (leave it out for a list of the choices); "
            f"{checks.suggestion(name, known)}"
        )
