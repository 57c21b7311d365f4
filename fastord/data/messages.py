"""Errors and warnings about the caller's input, which keep their parts as data.

A message names arguments as Python spells them. The command line has options for the same things,
so a message marks each such name as an `Argument`, and nobody has to search prose for them.
"""

import inspect
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

_NOT_THE_CALLER = "contextlib", "fastord.", "joblib.", "sklearn.", "tqdm."


@dataclass(frozen=True)
class Argument:
    """An argument that a message names, with the value that it has or should get, if any."""

    name: str
    value: object = None

    def __str__(self) -> str:
        return f"{self.name}=" if self.value is None else f"{self.name}={self.value!r}"


class ArgumentName(Argument):
    """An argument as the subject of a sentence, which has no "=": "levels for item 'q' is ..."."""

    def __str__(self) -> str:
        return self.name


class AndSoOn:
    """The end of a list that a message cuts short."""

    def __repr__(self) -> str:
        return "..."


class ForEach(dict[Hashable, list]):
    """One value for several items, as an argument's mapping that is short to write."""

    def __init__(self, items: Iterable[Hashable] = (), value: Iterable[object] = ()) -> None:
        self.value = list(value)
        super().__init__(dict.fromkeys(items, self.value))

    def __repr__(self) -> str:
        return f"{{item: {self.value!r} for item in {list(self)!r}}}"


@dataclass(frozen=True)
class ColumnOf:
    """A column of the caller's table, as the value of an argument."""

    name: str

    def __repr__(self) -> str:
        return f"table[{self.name!r}]"

    def __str__(self) -> str:
        return self.name


LEVELS = Argument("levels")
MISSING_VALUES = Argument("missing_values")

# Plain text, or pieces of text with arguments between them.
Wording: TypeAlias = str | tuple[str | Argument, ...]
Spelling: TypeAlias = Callable[[Argument], str]


def as_pieces(wording: Wording) -> tuple[str | Argument, ...]:
    """The wording as a tuple, to which more can be added."""
    return (wording,) if isinstance(wording, str) else wording


def spell_out(wording: Wording, spell: Spelling = str) -> str:
    """The text, with each argument as `spell` writes it."""
    if isinstance(wording, str):
        return wording
    return "".join(part if isinstance(part, str) else spell(part) for part in wording)


class Complaint(Exception):
    """What is wrong with some input, and what to do about it.

    Attributes
    ----------
    fault, remedy : str, or tuple of str and Argument
        Whole sentences. The message is one after the other.
    item : hashable or None
        The item or column at fault, if it is one.
    value : object
        The value at fault, or None.
    private : tuple of str
        The texts that the message quotes, and that a single respondent may have written.
    """

    def __init__(
        self,
        fault: Wording,
        remedy: Wording = "",
        *,
        item: Hashable = None,
        value: object = None,
        private: Iterable[str] = (),
    ) -> None:
        self.fault = fault
        self.remedy = remedy
        self.item = item
        self.value = value
        self.private = tuple(private)
        super().__init__(self.worded(str))

    def worded(self, spell: Spelling) -> str:
        """The message, with each argument as `spell` writes it."""
        sentences = spell_out(self.fault, spell), spell_out(self.remedy, spell)
        return " ".join(sentence for sentence in sentences if sentence)


class InputError(Complaint, ValueError):
    """Input that cannot be used as it is."""


class InputWarning(Complaint, UserWarning):
    """Input that was used, but perhaps not as the caller meant it."""


def shareable(message: Warning | str, spell: Spelling = str) -> str:
    """The message for others than the caller to read, without the private texts that it quotes."""
    if not isinstance(message, Complaint):
        return str(message)
    text = message.worded(spell)
    for private in message.private:
        text = text.replace(repr(private), "'…'")
    return text


class _Recorder(NamedTuple):
    messages: list[Warning | str]
    is_silent: bool


_recorders: ContextVar[tuple[_Recorder, ...]] = ContextVar("recorders", default=())


@contextmanager
def recording(*, silent: bool = False) -> Iterator[list[Warning | str]]:
    """Collect the block's warnings, which also reach the caller unless it is `silent`.

    Unlike `warnings.catch_warnings`, this is safe in threads and sees what the filters would hide.
    """
    recorder = _Recorder([], silent)
    token = _recorders.set((recorder, *_recorders.get()))
    try:
        yield recorder.messages
    finally:
        _recorders.reset(token)


def warn_caller(message: str | Warning, category: type[Warning] = UserWarning) -> None:
    """Warn at the caller's own line, however deep in the library the warning arises."""
    for recorder in _recorders.get():
        recorder.messages.append(message)
        if recorder.is_silent:
            return
    frame = inspect.currentframe()
    stacklevel = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_NOT_THE_CALLER):
        frame = frame.f_back
        stacklevel += 1
    warnings.warn(message, category, stacklevel=stacklevel)


def kind_of(value: object) -> str:
    """What an error calls a value of the wrong type: "a dict", "an int" or "None"."""
    if value is None:
        return "None"
    name = type(value).__name__
    article = "an" if name[0] in "AEIOUaeiou" else "a"
    return f"{article} {name}"
