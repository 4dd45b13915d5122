"""One look for all figures, safe for colour-blind readers. No global setting is changed."""

import io
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

# Okabe and Ito's palette, darkest contrasts first.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, "#CC79A7", "#56B4E9", "#000000", "#8C8C00")
GREY = "#666666"
SEQUENTIAL = "viridis"
SIZE = (7.0, 4.2)
_PYPLOT_LOCK = threading.Lock()


@dataclass(frozen=True)
class Figure:
    """A named figure: ``draw(fit, ax=None, **options)`` returns the axes that it drew on.

    The report shows, with its caption, each figure for which ``applies(fit)`` holds;
    those marked as a ``check`` go in its section of checks, and one that ``leads`` comes first.
    """

    draw: Callable[..., Any]
    caption: str
    applies: Callable[[Any], bool] = lambda fit: True
    check: bool = False
    leads: bool = False


def prepare(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """Return labelled axes in the house style: the given ones, or those of a new figure."""
    if ax is None:
        ax = panels(1, 1)[0]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_xlabel(literal(xlabel))
    ax.set_ylabel(literal(ylabel))
    return ax


def panels(rows: int, columns: int, **options: Any) -> list[Axes]:
    """Return the axes of a new figure, row by row."""
    import matplotlib.pyplot as plt

    options.setdefault("figsize", SIZE if rows == 1 else (SIZE[0], 0.6 + 1.9 * rows))
    _, axes = plt.subplots(rows, columns, layout="constrained", squeeze=False, **options)
    return list(axes.ravel())


def band(ax: Axes, x: Any, low: Any, high: Any, colour: str = BLUE, **options: Any) -> None:
    """Shade an interval."""
    usual: dict[str, Any] = {"color": colour, "alpha": 0.25, "linewidth": 0}
    ax.fill_between(x, low, high, **(usual | options))


def legend(ax: Axes, **options: Any) -> None:
    """Add a legend above the axes, where it hides no data."""
    place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 3, "borderaxespad": 0.2}
    ax.legend(**({"frameon": False, "fontsize": "small"} | place | options))


def whole_ticks(*axes: Any) -> None:
    """Keep the ticks of years and ages on whole numbers, written in full."""
    from matplotlib.ticker import MaxNLocator, ScalarFormatter

    for axis in axes:
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(ScalarFormatter(useOffset=False))


def colour(position: int) -> str:
    """Return the colour of the n-th series."""
    return COLOURS[position % len(COLOURS)]


def with_unit(label: str, unit: str | None) -> str:
    """Return an axis label such as ``Length (mm)``."""
    return f"{label} ({unit})" if unit else label


def literal(text: object) -> str:
    """Return a user's label so that Matplotlib shows it as it is, not as mathematics."""
    return str(text).replace("$", r"\$")


def as_png(draw: Callable[[], Any]) -> bytes:
    """Return as an image the figure of the axes that ``draw`` returns, without showing it."""
    import matplotlib.pyplot as plt

    image = io.BytesIO()
    with _PYPLOT_LOCK, plt.ioff():
        figure = np.ravel(draw())[0].figure
        figure.set_dpi(150)
        # Laid out here, the figure is drawn once; savefig would draw it twice.
        if layout := figure.get_layout_engine():
            layout.execute(figure)
            figure.set_layout_engine(None)
        options = {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 2}}
        figure.savefig(image, format="png", dpi=150, **options)
        plt.close(figure)
    return image.getvalue()
