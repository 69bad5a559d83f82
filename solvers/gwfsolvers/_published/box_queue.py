"""A binary heap of numbered boxes, with the highest bound first.

`slots` is a permutation of the boxes' numbers. Its first `count` entries are the heap, in step with
`bounds`. The others are the numbers that are free, so nothing is allocated for a box.
"""

from gwfbench._kit import Array, inlined


@inlined
def push(bounds: Array, slots: Array, count: int, bound: float) -> None:
    """Add the box slots[count] to a heap of `count` boxes."""
    _rise(bounds, slots, count, bound, slots[count])


@inlined
def _rise(bounds: Array, slots: Array, at: int, bound: float, slot: int) -> None:
    while at > 0:
        parent = (at - 1) >> 1
        if bounds[parent] >= bound:
            break
        bounds[at], slots[at] = bounds[parent], slots[parent]
        at = parent
    bounds[at], slots[at] = bound, slot


@inlined
def replace_first(bounds: Array, slots: Array, count: int, bound: float, slot: int) -> None:
    """The gap moves down to a leaf and the new box rises from there, which saves comparisons."""
    at, child = 0, 1
    while child + 1 < count:
        child += int(bounds[child + 1] > bounds[child])
        bounds[at], slots[at] = bounds[child], slots[child]
        at, child = child, 2 * child + 1
    if child < count:
        bounds[at], slots[at] = bounds[child], slots[child]
        at = child
    _rise(bounds, slots, at, bound, slot)


@inlined
def drop_first(bounds: Array, slots: Array, count: int) -> None:
    freed, last = slots[0], count - 1
    replace_first(bounds, slots, last, bounds[last], slots[last])
    slots[last] = freed
