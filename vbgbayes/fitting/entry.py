"""A model's public ``fit_*`` function, made from its options and its preparation of the data."""

import inspect
import re
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from inspect import Parameter
from typing import Any, ParamSpec, Protocol, TypeVar, get_args, get_type_hints

from vbgbayes.fitting.fit import Fit
from vbgbayes.fitting.options import Options
from vbgbayes.fitting.problem import Inputs
from vbgbayes.fitting.settings import Settings
from vbgbayes.priors import PriorChoices
from vbgbayes.surveys.source import FILE_OPTIONS

Keywords = ParamSpec("Keywords")
Result = TypeVar("Result", bound=Fit, covariant=True)
Own = TypeVar("Own", bound=Options)
Preparation = Callable[[Any, Own, PriorChoices, Settings], Inputs[Own]]

_ENTRY = re.compile(r"^(\S.*)\n((?: {4}.*\n)+)", re.MULTILINE)
_PARAMETERS = re.compile(r"Parameters\n-+\n((?:.+\n)+)")
_SETTINGS = "    ``seed``, ``method``, ``engine`` and the sampler's settings; see `Settings`.\n"


class FitFunction(Protocol[Keywords, Result]):
    """A ``fit_*`` function. Its ``prepare`` takes the same arguments, and stops before fitting."""

    prepare: Callable[..., tuple[Inputs, Settings]]

    def __call__(self, data: Any, *args: Keywords.args, **keywords: Keywords.kwargs) -> Result: ...


def fit_function(
    model: type[Result], options: Callable[Keywords, Own]
) -> Callable[[Preparation[Own]], FitFunction[Keywords, Result]]:
    """Turn ``f(data, options, priors, settings) -> Inputs`` into ``f(data, **keywords) -> Fit``.

    The signature shows every keyword. The docstring gains their entries from the options' classes.
    """
    kind: Any = options

    def decorate(inputs_from: Preparation[Own]) -> Any:
        signature = _signature(inputs_from, kind).replace(return_annotation=model)

        def prepare(data: Any, /, **keywords: Any) -> tuple[Inputs, Settings]:
            priors, own = keywords.pop("priors", None) or {}, kind.keywords()
            spare = {name: value for name, value in keywords.items() if name not in own}
            settings = Settings.from_keywords(spare)
            inputs = inputs_from(data, kind.from_keywords(keywords), priors, settings)
            source = inputs.source.with_files(*map(keywords.get, FILE_OPTIONS))
            return replace(inputs, options=kind.from_saved(inputs.options), source=source), settings

        @wraps(inputs_from)
        def fit(*given: Any, **keywords: Any) -> Fit:
            call = signature.bind(*given, **keywords)
            return model.estimate(*prepare(*call.args, **call.kwargs))

        vars(fit).update(prepare=prepare, columns=kind.columns, __signature__=signature)
        fit.__annotations__ = {n: p.annotation for n, p in signature.parameters.items()}
        fit.__annotations__["return"] = model
        fit.__doc__ = _docstring(inputs_from, kind, list(signature.parameters))
        return fit

    return decorate


def _signature(function: Callable[..., Any], options: type[Options]) -> inspect.Signature:
    keywords, named = options.keywords(), Parameter.KEYWORD_ONLY
    hints = {n: Any if Any in get_args(t) else t for n, t in get_type_hints(options).items()}
    data, *_, settings = inspect.signature(function).parameters.values()
    # A model's own keywords come before those of the shared parts.
    names = dict.fromkeys(name for part in options.__mro__ for name in vars(part))
    own = [
        Parameter(name, named, default=keywords[name].default, annotation=hints[name])
        for name in names
        if name in keywords
    ]
    priors = Parameter("priors", named, default=None, annotation=PriorChoices | None)
    spare = Parameter(settings.name, Parameter.VAR_KEYWORD, annotation=Any)
    return inspect.Signature([data, *own, priors, spare])


def _docstring(function: Callable[..., Any], options: type[Options], names: list[str]) -> str:
    """Give each keyword the first entry that names it, or else the help of its flag."""
    texts = [inspect.cleandoc(each.__doc__ or "") + "\n" for each in (function, *options.__mro__)]
    entries = _ENTRY.findall("".join(_PARAMETERS.findall("\n".join(texts))))
    for name, about in options.keywords().items():
        if text := about.flag["help"]:
            entries.append((name, f"    {text[0].upper()}{text[1:]}.\n"))
    left, shown = list(names), {}
    for heading, text in entries:
        if own := [name for name in heading.split(", ") if name in left]:
            left = [name for name in left if name not in own]
            shown[names.index(own[0])] = f"{', '.join(own)}\n{text}"
    listed = "".join(shown[place] for place in sorted(shown))
    section = f"Parameters\n----------\n{listed}**{names[-1]}\n{_SETTINGS}"
    return _PARAMETERS.sub(lambda _: section, texts[0])
