"""Finding the text of a figure that is cut off or overlaps, and making room for it."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from matplotlib.axis import Axis, XAxis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter, FixedLocator, NullFormatter
from matplotlib.transforms import Bbox

from workflow.style import wrap

ROUNDS = 12
NARROWEST_AXES = 4  # ems; with less, the labels have squeezed out the plot
NAMES_SHARE = 0.36  # of the figure's width, the most that names at the ticks of a y axis keep
SMALLEST = 0.7  # of its size, for a text that nothing else helps
NUMERIC = re.compile(r"\$.*\$|[\d\s.,%e+\u2212-]*")


@dataclass(frozen=True)
class Label:
    """A text that is drawn. It may be at a tick of an `axis`, or have `room` to wrap to."""

    text: Text
    axis: Axis | None = None
    room: float | None = None

    @property
    def box(self) -> Bbox:
        """The text's extent, less the blank above and below its letters, plus a thin space."""
        em = _em(self.text)
        along, across = 0.12 * em * (self.axis is not None), -0.1 * em
        upright = self.text.get_rotation() % 180 == 0
        return Text.get_window_extent(self.text).padded(*(along, across)[:: 1 if upright else -1])


def fit(figure: Figure) -> None:
    """Mend the faults, a step at a time, and then fix the layout for all formats."""
    FigureCanvasAgg(figure)
    sizes: dict[Text, float] = {}
    for _ in range(ROUNDS):
        if not (found := faults(figure)):
            break
        if figure.get_layout_engine() is None:
            figure.set_layout_engine("constrained")
        else:
            _mend(figure, found, sizes)
    else:
        figure.draw_without_rendering()
    figure.set_layout_engine("none")


def faults(figure: Figure) -> list[tuple[Label, ...]]:
    """Return each label that is cut off or crowds out its plot, and each pair that overlap."""
    figure.draw_without_rendering()
    boxes = {label: label.box for label in _labels(figure)}
    edge = figure.bbox.padded(1)
    found: list[tuple[Label, ...]] = [
        (label,)
        for label, box in boxes.items()
        if not (edge.contains(*box.min) and edge.contains(*box.max)) or _crowds(label)
    ]
    for (a, first), (b, second) in itertools.combinations(boxes.items(), 2):
        slanted = a.text.get_rotation() % 90 and b.text.get_rotation() % 90  # boxes mislead here
        if first.fully_overlaps(second) and not slanted:
            found.append((a, b))
    return found


def _labels(figure: Figure) -> Iterator[Label]:
    labels = [Label(t, room=figure.bbox.size[int(t.get_rotation() == 90)]) for t in figure.texts]
    legends = [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]
    labels += [Label(t) for legend in legends for t in (*legend.get_texts(), legend.get_title())]
    for axes in figure.axes:
        titles = [c for c in axes.get_children() if isinstance(c, Text) and c not in axes.texts]
        labels += [Label(title, room=axes.bbox.width) for title in titles]
        labels += map(Label, axes.texts)
        for axis, room in zip((axes.xaxis, axes.yaxis), axes.bbox.size, strict=True):
            if axes.axison and axis.get_visible():
                labels += [Label(axis.label, room=room), Label(axis.get_offset_text())]
                for minor in (False, True):
                    labels += [Label(text, axis) for _, text in _ticks(axis, minor=minor)]
    return (label for label in labels if label.text.get_visible() and label.text.get_text().strip())


def _ticks(axis: Axis, *, minor: bool = False) -> list[tuple[float, Text]]:
    """Return the labels of the ticks that are in view, each with its place."""
    low, high = sorted(axis.get_view_interval())
    low, high = low - 1e-9 * abs(low), high + 1e-9 * abs(high)
    texts = axis.get_ticklabels(minor=minor)
    places = (text.get_position()[0 if isinstance(axis, XAxis) else 1] for text in texts)
    return [(at, t) for at, t in zip(places, texts, strict=True) if low <= at <= high]


def _em(text: Text) -> float:
    return float(text.get_fontsize()) * text.figure.dpi / 72


def _crowds(label: Label) -> bool:
    if label.axis is None or isinstance(label.axis, XAxis) or not _has_names(label.axis):
        return False
    return bool(label.axis.axes.bbox.width < NARROWEST_AXES * _em(label.text))


def _has_names(axis: Axis) -> bool:
    return not all(NUMERIC.fullmatch(text.get_text()) for _, text in _ticks(axis))


def _mend(figure: Figure, found: list[tuple[Label, ...]], sizes: dict[Text, float]) -> None:
    """Take the mildest step that changes anything."""
    labels = list(dict.fromkeys(label for fault in found for label in fault))
    ticks = dict.fromkeys(label.axis for label in labels if label.axis)
    packed = dict.fromkeys(f[0].axis for f in found if f[1:] and f[0].axis is f[1].axis)
    crowded = [axis for axis in packed if axis is not None]
    if any([_wrap_names(axis, NAMES_SHARE * figure.bbox.width) for axis in ticks]):
        return
    if any([wrap(label.text, label.room) for label in labels if label.room]) or crowded:
        if any([_space_out(axis) for axis in crowded]):
            figure.set_figheight(1.15 * figure.get_figheight())
        return
    figure.set_figheight(1.05 * figure.get_figheight())
    for label in labels:
        size = float(label.text.get_fontsize())
        size = max(0.92 * size, SMALLEST * sizes.setdefault(label.text, size))
        label.axis.set_tick_params(labelsize=size) if label.axis else label.text.set_fontsize(size)


def _wrap_names(axis: Axis, room: float) -> bool:
    if isinstance(axis, XAxis) or not _has_names(axis):
        return False
    places, texts = zip(*_ticks(axis), strict=True)
    if changed := any([wrap(text, room) for text in texts]):
        axis.set_ticks(places, [text.get_text() for text in texts])
    return changed


def _space_out(axis: Axis) -> bool:
    """Part the labels of the ticks, or return True if only a taller figure can."""
    places, texts = zip(*_ticks(axis), strict=True) if _ticks(axis) else ((), ())
    if any(text.get_text() for _, text in _ticks(axis, minor=True)) and len(places) > 1:
        axis.set_minor_formatter(NullFormatter())
    elif not _has_names(axis) and len(places) > 2:
        axis.set_major_locator(FixedLocator(places[::2]))
        if isinstance(axis.get_major_formatter(), FixedFormatter):
            axis.set_ticklabels([text.get_text() for text in texts[::2]])
    elif isinstance(axis, XAxis) and not any(text.get_rotation() for text in texts):
        axis.set_tick_params(which="both", labelrotation=90)
        return True
    elif isinstance(axis, XAxis):
        axis.set_tick_params(which="both", labelsize=0.9 * float(texts[0].get_fontsize()))
    else:
        return True
    return False
