"""Stable sorts whose source runs both compiled and counted."""

import numpy as np

from gwfbench._kit import Array, helper, sorter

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


@helper
def by_group(order: Array, groups: Array, count: int) -> tuple[Array, Array]:
    """`order` split by group: group g is members[starts[g] : starts[g + 1]]."""
    starts, members = np.zeros(count + 2, np.int64), np.empty(order.size, np.int64)
    for i in order:
        starts[groups[i] + 2] += 1
    for group in range(2, count + 2):
        starts[group] += starts[group - 1]
    for i in order:
        members[starts[groups[i] + 1]] = i
        starts[groups[i] + 1] += 1
    return members, starts
