"""One look for all figures, safe for colour-blind readers. No global setting is changed."""

import io
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, ScalarFormatter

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


def prepare(ax: Axes | None, xlabel: str, ylabel: str, whole: str = "") -> Axes:
    """Return labelled axes in the house style: the given ones, or those of a new figure.

    ``whole`` names those of ``x`` and ``y`` that get `whole_ticks`.
    """
    if ax is None:
        ax = panels(1, 1)[0]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set(xlabel=literal(xlabel), ylabel=literal(ylabel))
    whole_ticks(*(getattr(ax, f"{side}axis") for side in whole))
    return ax


def panels(rows: int, columns: int, **options: Any) -> list[Axes]:
    """Return the axes of a new figure, row by row."""
    import matplotlib.pyplot as plt

    options.setdefault("figsize", SIZE if rows == 1 else (SIZE[0], 0.6 + 1.9 * rows))
    _, axes = plt.subplots(rows, columns, layout="constrained", squeeze=False, **options)
    return list(axes.ravel())


def grid(count: int, columns: int, **options: Any) -> list[Axes]:
    """Return ``count`` axes of a new figure, in rows of at most ``columns``."""
    axes = panels(-(-count // columns), min(count, columns), **options)
    for spare in axes[count:]:
        spare.remove()
    return axes[:count]


def band(ax: Axes, x: Any, low: Any, high: Any, colour: str = BLUE, **options: Any) -> None:
    """Shade an interval."""
    usual: dict[str, Any] = {"color": colour, "alpha": 0.25, "linewidth": 0}
    ax.fill_between(x, low, high, **(usual | options))


def estimate(ax: Axes, table: Any, x: str, y: str, colour: Any = BLUE, **line: Any) -> None:
    """Draw the column ``y`` against ``x``, in the band from its ``_q5`` to its ``_q95``."""
    band(ax, table[x], table[f"{y}_q5"], table[f"{y}_q95"], colour)
    ax.plot(table[x], table[y], color=colour, **line)


def shades(count: int, lightest: float = 0.8) -> Any:
    """Return the colours of series that have an order."""
    return colormaps[SEQUENTIAL](np.linspace(0, lightest, count))


def legend(ax: Axes, **options: Any) -> None:
    """Add a legend above the axes, where it hides no data."""
    place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 3, "borderaxespad": 0.2}
    ax.legend(**({"frameon": False, "fontsize": "small"} | place | options))


def whole_ticks(*axes: Any) -> None:
    """Keep the ticks of years and ages on whole numbers, written in full."""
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
