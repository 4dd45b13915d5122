"""The parts that several models' options are made of."""

from dataclasses import dataclass

from vbgbayes.fitting.options import AsGiven, Options, derived, keyword


def one_column(name: str) -> list[str]:
    return [name]


def _labels(text: str) -> list[str]:
    return [label.strip() for label in text.split(",") if label.strip()]


@dataclass(frozen=True, kw_only=True)
class Grouping(Options):
    """Groups within one fit.

    Parameters
    ----------
    group
        A column, such as sex, whose groups get their own, partly pooled parameters.
    unassigned
        Labels that mean "no group", like a missing one. In a column of sex the default is U, I,
        unknown, immature and the like.
    """

    group: str | None = keyword(
        None, "partly pooled groups in one fit", columns=one_column, metavar="COLUMN"
    )
    unassigned: list[str] | AsGiven = keyword(
        None,
        "labels that mean no group, as in U,I; default for sex: the usual ones",
        earlier=[],
        type=_labels,
        metavar="LABELS",
    )
    groups: list[str] = derived([])
