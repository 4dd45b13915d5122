"""What the package says, as data: a kind, a weight, and text with marked options."""

from __future__ import annotations

import html
import json
import shlex
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from enum import IntEnum
from typing import Any, Self

# No text of a user's can hold this, so none can pass for an option.
_MARK = uuid.uuid4().hex
# A front end that names the level of intervals once turns this off.
NAME_THE_LEVEL = ContextVar("NAME_THE_LEVEL", default=True)

Options = dict[str, Any]


class Weight(IntEnum):
    """How much a message is needed. Where room is short, the lightest give way."""

    DETAIL = 0
    NOTE = 1
    FINDING = 2
    CHOICE = 3
    ALWAYS = 4
    WARNING = 5


def option(*named: str, **set_to: Any) -> str:
    """Mark options, by their keywords, in the text of a `Message`.

    Examples
    --------
    >>> Message("sex", f"Narrow {option('years')}, or add {option(group='sex', timing=True)}.")
    'Narrow --years, or add --group sex --timing.'
    """
    return _MARK + json.dumps(dict.fromkeys(named) | set_to) + _MARK


class Message(str):
    """A string, with options spelled as flags, that also knows what it says.

    Text that is added to it with ``+`` becomes part of it.

    Attributes
    ----------
    kind
        A fixed name for scripts, such as ``low_ess``.
    weight
        A `Weight`.
    parts
        The pieces of text, and between them the options.
    """

    kind: str
    weight: Weight
    parts: tuple[str | Options, ...]

    def __new__(cls, kind: str, text: str | list[Any] = "", weight: int = Weight.WARNING) -> Self:
        text = _parts(text) if isinstance(text, str) else text
        self = super().__new__(cls, "".join(x if isinstance(x, str) else as_flags(x) for x in text))
        self.kind, self.weight, self.parts = kind, Weight(weight), tuple(text)
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.kind, list(self.parts), int(self.weight)

    def render(self, text: Callable[[str], str], options: Callable[[Options], str]) -> str:
        """Return the message with its text and its options each spelled by a function."""
        return "".join(text(x) if isinstance(x, str) else options(x) for x in self.parts)

    def for_python(self) -> str:
        """Return the message with keywords in the place of flags."""
        return self.render(str, as_keywords)

    def __html__(self) -> str:
        return self.render(html.escape, lambda x: f"<code>{html.escape(as_flags(x))}</code>")

    def __add__(self, more: str) -> str:
        return Message(self.kind, [*self.parts, *_parts(more)], self.weight)

    def __radd__(self, opening: str) -> Message:
        return Message(self.kind, [*_parts(opening), *self.parts], self.weight)

    def record(self) -> dict[str, Any]:
        """Return the message for JSON. An option that is only named has the value None."""
        options = [part for part in self.parts if not isinstance(part, str)]
        weight = self.weight.name.lower()
        return {"kind": self.kind, "weight": weight, "text": str(self), "options": options}


def _parts(text: str) -> list[Any]:
    if isinstance(text, Message):
        return list(text.parts)
    return [json.loads(x) if n % 2 else x for n, x in enumerate(text.split(_MARK)) if x]


def as_message(text: str, weight: Weight = Weight.WARNING) -> Message:
    """Return a message as it is, and plain text as one of the kind ``other``."""
    return text if isinstance(text, Message) else Message("other", [text], weight)


def as_flags(options: Options) -> str:
    """Spell options as they are typed in a shell."""
    words = []
    for name, value in options.items():
        words.append(f"--{'no-' * (value is False)}{name.replace('_', '-')}")
        if value is not None and not isinstance(value, bool):
            words.append(shlex.quote(_as_word(value)))
    return " ".join(words)


def _as_word(value: Any, between: str = "-") -> str:
    """Spell a pair as a range, and a mapping as NAME=VALUE,VALUE."""
    if isinstance(value, dict):
        return " ".join(f"{name}={_as_word(each, ',')}" for name, each in value.items())
    if isinstance(value, list):
        return between.join(map(_as_word, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def as_keywords(options: Options) -> str:
    """Spell options as they are typed in Python."""
    return ", ".join(
        f"{'priors' if name == 'prior' else name}={'' if value is None else repr(value)}"
        for name, value in options.items()
    )


def keywords_for(text: str) -> str:
    """Spell as keywords the options of a text: those marked, and words that start with ``--``."""
    found: Options = {}
    for part in as_message(text).parts:
        if not isinstance(part, str):
            found |= part
            continue
        for flag in (word.strip("(),.:;") for word in part.split()):
            if flag.startswith("--") and (name := flag[2:].replace("-", "_")).isidentifier():
                found.setdefault(name.removeprefix("no_"), False if name[:3] == "no_" else None)
    return as_keywords(found)


def interval(low: str, high: str) -> str:
    """Spell a 90% interval in brackets."""
    return f"({'90% interval ' * NAME_THE_LEVEL.get()}{low} to {high})"


def messages_in(record: Any) -> Iterator[Message]:
    """Yield the messages in nested lists and mappings, which JSON would make plain text."""
    if isinstance(record, Message):
        yield record
    elif isinstance(record, Mapping | list | tuple):
        for each in record.items() if isinstance(record, Mapping) else record:
            yield from messages_in(each)


def with_messages(record: Any, known: Mapping[str, Message]) -> Any:
    """Return what was read from JSON, with the ``known`` messages in the place of their text."""
    if isinstance(record, dict):
        return {known.get(key, key): with_messages(each, known) for key, each in record.items()}
    if isinstance(record, list):
        return [with_messages(each, known) for each in record]
    return known.get(record, record) if isinstance(record, str) else record
