"""What a fit prints: one screen of what was read, the findings, the verdict and what to do next.

Where that is too long, details give way, the least important first. Warnings never do.
"""

import argparse
import shlex
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from contextvars import copy_context
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from vbgbayes.fitting.fit import Fit
from vbgbayes.messages import NAME_THE_LEVEL, Weight, as_message
from vbgbayes.storage.results import record_warnings, run_record
from vbgbayes.surveys.source import is_loss

# One line short of 30, which leaves room for the demo's credit.
HEIGHT, WIDTH = 29, 100
# Flags and paths stay whole, so that they can be copied.
_WRAPPER = textwrap.TextWrapper(WIDTH, "  ", "    ", break_on_hyphens=False, break_long_words=False)
_MAIN_FINDINGS = 4
# Run on as paragraphs. The other sections have a line for each sentence.
_PROSE = ("Data", "Model", "Fit", "Next")
_NEXT_COMMAND = {
    "cohorts": "`vbgbayes hindcast {}` tests its forecasts.",
    "weight_at_age": "`vbgbayes hindcast {}` tests its forecasts, and `export` writes them.",
    "ageing": "`--ageing-error {}` corrects a growth fit for this error.",
}


class Sentence(NamedTuple):
    section: str
    text: str
    weight: Weight = Weight.ALWAYS


def print_fit(
    fit: Fit,
    args: argparse.Namespace,
    folder: Path,
    files: Sequence[str],
    more: Mapping[str, Iterable[str]],
    warnings: Iterable[str],
) -> None:
    """Print a fit, with ``more`` sections after its findings and further ``warnings``."""
    alerts = [f"Warning: {text}" for text in (*record_warnings(run_record(fit)), *warnings)]
    sentences = [*_data(fit, args.verbose), *_model(fit, args), *_results(fit, more)]
    sentences += _verdict(fit)
    ending = _next(fit, args, folder, files)
    room = HEIGHT - sum(len(_WRAPPER.wrap(text)) for text in alerts)
    if not args.verbose and len(_lines(sentences + ending)) > room:
        ending.append(Sentence("Next", "--verbose prints more."))
        spare = [each for each in reversed(sentences + ending) if each.weight < Weight.ALWAYS]
        for sentence in sorted(spare, key=lambda each: each.weight):
            if len(_lines(sentences + ending)) > room:
                (ending if sentence.section == "Next" else sentences).remove(sentence)
    print(*_lines(sentences), sep="\n", flush=True)
    for text in alerts:
        print(text, file=sys.stderr, flush=True)
    print(*_lines(ending), sep="\n")


def _data(fit: Fit, verbose: bool) -> Iterable[Sentence]:
    source = fit.inputs.source
    if not verbose:
        lost = {why: at for why, at in source.first_lines.items() if is_loss(why)}
        source = replace(source, first_lines=lost)
    return [Sentence("Data", line, line.weight) for line in source.lines()]


def _model(fit: Fit, args: argparse.Namespace) -> Iterable[Sentence]:
    own = fit.describe_model()
    for place, text in enumerate(fit.model_lines()):
        weight = Weight.CHOICE if place == 0 or text not in own else Weight.DETAIL
        yield Sentence("Model", text, as_message(text, weight).weight)
    given = {prior.partition("=")[0].strip() for prior in args.prior}
    for name, prior in fit.priors.items():
        if args.verbose and fit.method == "sample":
            yield Sentence("Priors", f"{name} ~ {prior!r}")
        elif name in given:
            yield Sentence("Priors", f"{name} ~ {prior!r}", Weight.CHOICE)


def _results(fit: Fit, more: Mapping[str, Iterable[str]]) -> Iterable[Sentence]:
    brief = copy_context()
    brief.run(NAME_THE_LEVEL.set, False)
    findings = brief.run(fit.findings)
    heading = "Results" if findings == fit.findings() else "Results, with 90% intervals"
    for section, texts in {heading: findings, **more}.items():
        for place, text in enumerate(texts):
            weight = Weight.ALWAYS if place < _MAIN_FINDINGS else Weight.FINDING
            yield Sentence(section, text, weight)


def _verdict(fit: Fit) -> Iterable[Sentence]:
    run = fit.run
    yield Sentence("Fit", fit.diagnostics.verdict)
    if fit.log_likelihood is not None:
        yield Sentence("Fit", f"Log-likelihood {fit.log_likelihood:.3f}.")
    took = f"Fitted in {run.seconds:.1f} s; engine {run.settings.engine}, seed {run.settings.seed}."
    yield Sentence("Fit", took, Weight.NOTE)
    if run.compile_seconds >= 1:
        took = f"Compiling, which happens once, took {run.compile_seconds:.0f} s more."
        yield Sentence("Fit", took, Weight.DETAIL)


def _next(fit: Fit, args: argparse.Namespace, folder: Path, files: Sequence[str]) -> list[Sentence]:
    name = str(folder) if sys.platform == "win32" else shlex.quote(str(folder))
    look = f"Open {folder / 'report.html'}" if args.report else f"Run `vbgbayes report {name}`"
    sentences = [
        Sentence("Next", f"Wrote to {folder}: {', '.join(files)}.", Weight.DETAIL),
        Sentence("Next", f"{look} for figures, checks and priors."),
    ]
    if fit.kind in _NEXT_COMMAND and fit.converged and fit.method == "sample":
        sentences.append(Sentence("Next", _NEXT_COMMAND[fit.kind].format(name), Weight.DETAIL))
    return sentences


def _lines(sentences: Sequence[Sentence]) -> list[str]:
    sections: dict[str, list[str]] = {}
    for section, text, weight in sentences:
        texts = sections.setdefault(section, [])
        if texts and section in _PROSE and weight < Weight.WARNING:
            texts[-1] += f" {text}"
        else:
            texts.append(text)
    lines = []
    for section, texts in sections.items():
        lines += [section, *(part for text in texts for part in _WRAPPER.wrap(text))]
    return lines
