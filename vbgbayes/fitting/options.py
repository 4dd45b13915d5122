"""A model's options: one frozen dataclass, from which keywords, flags and the saved form follow."""

from collections.abc import Callable, Collection, Iterable, Mapping
from copy import deepcopy
from dataclasses import MISSING, InitVar, dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self

from vbgbayes.arguments import require_choice
from vbgbayes.priors import PriorChoices

# In `T | AsGiven`, users may give other forms, or None. A fit's options hold a T.
AsGiven = Any


@dataclass(frozen=True)
class Keyword:
    """What `keyword` records about a field."""

    default: Any
    check: Callable[[str, Any], Any] | None
    saved: bool
    earlier: Any
    columns: Callable[[Any], Iterable[str]] | None
    section: str
    flag: dict[str, Any]

    def checked(self, name: str, value: Any) -> Any:
        """Return a user's value as the options hold it. Every keyword of a model passes here."""
        if value is None and self.default is None:
            return None
        if self.check:
            return self.check(name, value)
        if "choices" in self.flag:
            require_choice(name, value, self.flag["choices"])
        return bool(value) if isinstance(self.default, bool) else value


def keyword(
    default: Any,
    help: str | None = None,
    check: Callable[[str, Any], Any] | None = None,
    *,
    saved: bool = True,
    earlier: Any = MISSING,
    columns: Callable[[Any], Iterable[str]] | None = None,
    section: str = "model",
    **flag: Any,
) -> Any:
    """Declare an option that users give.

    Parameters
    ----------
    help, section, **flag
        Of its flag, as for argparse; without ``help`` it has none. Switches and numbers follow
        from the field's default and type. ``choices`` are enforced in Python too.
    check
        Takes the name and a user's value, and returns it in the form that is kept, or refuses.
    saved
        False for what only says how to read the data, or becomes a table.
    earlier
        What fits saved before this option existed implied, where that is not the default.
    columns
        Returns the columns that a user's value names, so that readers keep them.
    """
    about = Keyword(default, check, saved, earlier, columns, section, flag | {"help": help})
    return field(default=default, metadata={"keyword": about})


def derived(earlier: Any) -> Any:
    """Declare an option that follows from the data, with its value in fits that lack it."""
    return field(default_factory=partial(deepcopy, earlier))


if TYPE_CHECKING:
    # Type checkers read a fit_* function's keywords from its options, so they must find these too.
    @dataclass(frozen=True, kw_only=True)
    class _Keywords(dict[str, Any]):
        priors: InitVar[PriorChoices | None] = None
        seed: InitVar[int | None] = None
        engine: InitVar[str] = ""
        method: InitVar[str] = ""
        chains: InitVar[int] = 0
        draws: InitVar[int | None] = None
        warmup: InitVar[int | None] = None
        adapt_delta: InitVar[float | None] = None
        max_depth: InitVar[int] = 0
        cores: InitVar[int | None] = None
        retry: InitVar[bool] = True
        progress: InitVar[bool] = False
        prior_only: InitVar[bool] = False
        program: InitVar[str | Path | None] = None
else:
    _Keywords = dict


@dataclass(frozen=True, kw_only=True)
class Options(_Keywords):
    """The base of each model's options. As a dict, it holds the fields that are saved as JSON."""

    # Keywords of shared parts that this model does not offer.
    without: ClassVar[Collection[str]] = ()

    def __post_init__(self) -> None:  # type: ignore[override]
        for each in fields(self):
            if "keyword" not in each.metadata or each.metadata["keyword"].saved:
                dict.__setitem__(self, each.name, getattr(self, each.name))

    def check(self) -> None:
        """Refuse keywords that cannot go together, whatever the data."""

    @classmethod
    def keywords(cls) -> dict[str, Keyword]:
        """Return the options that users give, by name."""
        offered = [each for each in fields(cls) if each.name not in cls.without]
        return {each.name: each.metadata["keyword"] for each in offered if each.metadata}

    @classmethod
    def from_keywords(cls, given: Mapping[str, Any]) -> Self:
        """Return checked options from those of the user's keywords that are theirs."""
        asked = {name: about for name, about in cls.keywords().items() if name in given}
        options = cls(**{name: about.checked(name, given[name]) for name, about in asked.items()})
        options.check()
        return options

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any]) -> Self:
        """Return the options of a saved fit, with those that it lacks as it implied them."""
        earlier = {n: k.earlier for n, k in cls.keywords().items() if k.earlier is not MISSING}
        known = {each.name: saved[each.name] for each in fields(cls) if each.name in saved}
        return cls(**(earlier | known))

    @classmethod
    def columns(cls, given: Mapping[str, Any]) -> list[str]:
        """Return the columns of the data that a user's keywords name."""
        named = [(about.columns, given.get(name)) for name, about in cls.keywords().items()]
        return [column for find, value in named if find and value for column in find(value)]

    def __or__(self, changes: Any) -> Any:
        return replace(self, **changes) if set(changes) <= set(self) else {**self, **changes}

    def __setitem__(self, name: str, value: Any) -> NoReturn:
        raise TypeError(f"Options are fixed. To change {name}, fit again.")

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_saved, (dict(self),)
