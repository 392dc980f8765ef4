"""The quick way for a column in which every stamp is sound: one pass of a compiled kernel."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import pyarrow as pa

from gpujump.engine.choice import host_backend
from gpujump.engine.text.parse_stamps import LONGEST, PARSE_STAMPS, Template, stamps_launch
from gpujump.readers.spelling.shapes import ZEROED, parse_shape

_MOST_SHAPES = 32


def parse_sound(text: pa.Array, order: str | None, dated: bool) -> tuple[np.ndarray, bool] | None:
    """The times, and whether they are UTC. None leaves the column to the general parser.

    Without `dated`, they are times of day.
    """
    backend = host_backend("auto")
    if text.null_count or backend.name != "cpu" or not len(text) or text.buffers()[2] is None:
        return None
    offsets = np.frombuffer(text.buffers()[1], np.int32)[text.offset :][: len(text) + 1]
    data = np.frombuffer(text.buffers()[2], np.uint8)
    times = np.frombuffer(pa.allocate_buffer(8 * len(text)), np.int64)
    templates: list[Template] = []
    reached = np.zeros(1, np.int64)
    while (row := int(reached[0])) < len(text):
        shape = data[offsets[row] : offsets[row + 1]][: LONGEST + 1].tobytes().translate(ZEROED)
        template = _template(shape, order, dated)
        if template is None or template in templates or len(templates) == _MOST_SHAPES:
            return None
        if templates and bool(template.sign) != bool(templates[0].sign):
            return None
        templates.append(template)
        backend.launch(PARSE_STAMPS, stamps_launch(offsets, data, templates, times, reached))
    return times, bool(templates[0].sign)


@lru_cache(maxsize=1024)
def _template(text: bytes, order: str | None, dated: bool) -> Template | None:
    """None if the shape leaves a choice, or names a zone."""
    shape = parse_shape(text) if len(text) <= LONGEST else None
    if shape is None or bool(shape.dates) != dated or shape.zone not in (None, "Z"):
        return None
    spans, month = dict(shape.clock), 0
    if dated:
        if len(shape.dates) == 1:
            [order] = shape.dates
        elif shape.compact and np.ptp(shape.dates["ymd"][0]) == 4:
            order = "ymd"
        if order not in shape.dates:
            return None
        spans["year"], place, spans["day"] = shape.dates[order]
        if isinstance(place, int):
            month = place
        else:
            spans["month"] = place
    sign = int(shape.zone == "Z")
    if shape.offset:
        sign, spans["zone_hours"], minutes = shape.offset
        spans["zone_minutes"] = minutes or (0, 0)
    if sign and not dated:
        return None
    return Template(text, spans, month, {"a": 0, "p": 12}.get(shape.half or "", -1), sign)
