"""Previous-tick sampling as loops that read like its definition."""

import math


def day_returns(rows, stretches, every, width, fresh=False):
    """One asset-day from (time, price) in file order. Each stretch is (open, close, column)."""
    inside = {t: p for t, p in rows if p > 0 and any(a <= t <= b for a, b, _ in stretches)}
    if not inside:
        return None
    returns = [math.nan] * width
    for open_, close, column in stretches:
        times = sorted(t for t in inside if open_ <= t <= close)
        first, last = max(min(inside), open_), min(max(inside), close)
        previous, previous_is_new = times and inside[times[0]], True
        if times and (times[0] - open_) % every:
            previous = next(p for t, p in rows if t == times[0] and p > 0)
        for number, start in enumerate(range(open_, close, every)):
            end = min(start + every, close)
            if not times or first == last or end <= first or start >= last:
                continue
            price = inside[max([t for t in times if t <= end], default=times[0])]
            is_new = any(start < t <= end for t in times)
            moved = math.log(price) - math.log(previous)
            returns[column + number] = moved if not fresh or (is_new and previous_is_new) else 0
            previous, previous_is_new = price, is_new
    return returns
