"""Reads pickles as data. It walks the opcodes itself, so a file can import nothing and call nothing.

A name in a pickle only selects one of the builders that the reader was given.
"""

import io
import pickletools
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from posewright.errors import PosewrightError
from posewright.formats.limits import MAX_PICKLE_STEPS

_LITERAL_KINDS = ("INT", "LONG", "FLOAT", "STRING", "UNICODE", "BYTES", "BYTEARRAY")
_LITERALS = {op.name for op in pickletools.opcodes if any(kind in op.name for kind in _LITERAL_KINDS)}
_LITERALS -= {"LONG_BINPUT", "LONG_BINGET"}  # these use the memo, from its 257th entry on
_CONSTANTS = {"NONE": None, "NEWTRUE": True, "NEWFALSE": False}
_TUPLE_SIZES = {"EMPTY_TUPLE": 0, "TUPLE1": 1, "TUPLE2": 2, "TUPLE3": 3}
# What a malformed opcode or argument makes the interpreter or numpy raise.
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)


@dataclass(frozen=True)
class Name:
    """An allowed name. It stands for the class or function, which is never imported."""

    text: str
    builder: Callable[..., Any] | None  # takes the reader, then the pickle's arguments

    def build(self, reader: "PickleReader", arguments: tuple[Any, ...]) -> Any:
        if self.builder is None:
            raise ValueError(f"{self.text} builds nothing")
        return self.builder(reader, *arguments)


@dataclass(eq=False)
class Unfinished:
    """An object whose state comes later in the pickle."""

    finish: Callable[[Any], Any]
    value: Any = None


@dataclass
class PickleReader:
    """The pickles in one stream, which share one allowance of steps."""

    stream: io.BytesIO
    look_up: Callable[[str, str], Name]  # of a module and a name in it; raises for any that is not allowed
    storage: Callable[[Any], Any] | None = None  # resolves torch's references to its stored numbers
    steps_left: int = MAX_PICKLE_STEPS

    def load(self) -> Any:
        """The next pickle, as dicts, lists, tuples, strings, numbers and arrays."""
        machine = _Machine(self)
        try:
            with warnings.catch_warnings(action="ignore"):  # about a damaged string's escapes
                for opcode, argument, _ in pickletools.genops(self.stream):
                    self.steps_left -= 1
                    if self.steps_left < 0:
                        raise PosewrightError(f"its pickle has over {MAX_PICKLE_STEPS:,} items, which is the limit")
                    machine.step(opcode.name, argument)
            return machine.stack.pop()
        except _MALFORMED as error:
            raise PosewrightError("its pickle is damaged or cut short") from error

    def nested(self, stream: io.BytesIO, read: Callable[["PickleReader"], Any]) -> Any:
        inner = PickleReader(stream, self.look_up, steps_left=self.steps_left)
        value = read(inner)
        self.steps_left = inner.steps_left
        return value


class _Machine:
    def __init__(self, reader: PickleReader) -> None:
        self.reader = reader
        self.stack: list[Any] = []
        self.outer_stacks: list[list[Any]] = []
        self.memo: dict[int, Any] = {}

    def step(self, opcode: str, argument: Any) -> None:
        if opcode in _LITERALS:
            self.stack.append(argument)
        elif opcode in _CONSTANTS:
            self.stack.append(_CONSTANTS[opcode])
        elif opcode == "MARK":
            self.outer_stacks.append(self.stack)
            self.stack = []
        elif opcode in ("MEMOIZE", "PUT", "BINPUT", "LONG_BINPUT"):
            self.memo[len(self.memo) if argument is None else argument] = self.stack[-1]
        elif opcode in ("APPEND", "APPENDS", "ADDITEMS"):
            items = self._pop(1) if opcode == "APPEND" else self._since_mark()
            list.extend(self.stack[-1], items)
        elif opcode in ("SETITEM", "SETITEMS"):
            items = self._pop(2) if opcode == "SETITEM" else self._since_mark()
            dict.update(self.stack[-1], _mapping(items))
        elif opcode == "BUILD":
            self._finish(self.stack.pop())
        elif opcode in ("POP", "POP_MARK"):
            self._pop(1) if opcode == "POP" and self.stack else self._since_mark()
        elif opcode not in ("PROTO", "FRAME", "STOP", "READONLY_BUFFER"):
            value = self._value(opcode, argument)  # may swap the stack
            self.stack.append(value)

    def _value(self, opcode: str, argument: Any) -> Any:
        match opcode:
            case "GET" | "BINGET" | "LONG_BINGET":
                value = self.memo[argument]
                return value.value if isinstance(value, Unfinished) and value.value is not None else value
            case "EMPTY_TUPLE" | "TUPLE1" | "TUPLE2" | "TUPLE3":
                return tuple(self._pop(_TUPLE_SIZES[opcode]))
            case "TUPLE":
                return tuple(self._since_mark())
            case "EMPTY_LIST" | "EMPTY_SET":
                return []
            case "LIST" | "FROZENSET":
                return self._since_mark()
            case "EMPTY_DICT":
                return {}
            case "DICT":
                return _mapping(self._since_mark())
            case "GLOBAL" | "INST":
                name = self.reader.look_up(*argument.split(" ", 1))
                return name if opcode == "GLOBAL" else name.build(self.reader, tuple(self._since_mark()))
            case "STACK_GLOBAL":
                return self.reader.look_up(*self._pop(2))
            case "REDUCE" | "NEWOBJ":
                name, arguments = self._pop(2)
                if isinstance(name, Name) and isinstance(arguments, tuple):
                    return name.build(self.reader, arguments)
            case "BINPERSID" if self.reader.storage:
                return self.reader.storage(self.stack.pop())
        raise ValueError(f"unexpected {opcode}")

    def _finish(self, state: Any) -> None:
        target = self.stack[-1]
        if isinstance(target, Unfinished):
            self.stack[-1] = target.value = target.finish(state)
        elif not isinstance(target, dict):  # an OrderedDict's attributes are of no use
            raise ValueError("nothing to build")

    def _pop(self, count: int) -> list[Any]:
        return [self.stack.pop() for _ in range(count)][::-1]

    def _since_mark(self) -> list[Any]:
        items, self.stack = self.stack, self.outer_stacks.pop()
        return items


def _mapping(items: list[Any]) -> dict[Any, Any]:
    # No motion lies under a tuple, and hashing one that nests can take forever.
    return {key: value for key, value in zip(items[::2], items[1::2], strict=True) if not isinstance(key, tuple)}
