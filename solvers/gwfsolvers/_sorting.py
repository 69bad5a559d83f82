"""A stable sort whose source runs both compiled and counted."""

import numpy as np

from gwfbench._allocation import Array
from gwfbench._kernel import sorter

_RUN = 8


@sorter
def ascending_order(keys: Array) -> Array:
    """The indices that sort `keys`: insertion sort on short runs, then merges."""
    count = keys.size
    order = np.empty(count, np.int64)
    for index in range(count):
        place = index
        while place % _RUN and keys[index] < keys[order[place - 1]]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index
    merged = np.empty(count, np.int64)
    run = _RUN
    while run < count:
        for start in range(0, count, 2 * run):
            middle, stop = min(start + run, count), min(start + 2 * run, count)
            left, right = start, middle
            for place in range(start, stop):
                if left == middle or (right < stop and keys[order[right]] < keys[order[left]]):
                    merged[place] = order[right]
                    right += 1
                else:
                    merged[place] = order[left]
                    left += 1
        order, merged = merged, order
        run *= 2
    return order
