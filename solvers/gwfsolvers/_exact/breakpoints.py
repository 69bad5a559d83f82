"""A double-ended priority queue of breakpoints: an interval heap.

A breakpoint is a level and a change of slope, each as a float and its rounding error. Node n holds
rows 2n and 2n + 1, the least and the greatest of its subtree. A last node may hold one row.
"""

from gwfbench._kit import Array, helper, inlined

Breakpoint = tuple[float, float, float, float]


@inlined
def read(heap: Array, row: int) -> Breakpoint:
    return heap[row, 0], heap[row, 1], heap[row, 2], heap[row, 3]


@inlined
def _write(heap: Array, row: int, point: Breakpoint) -> None:
    heap[row, 0], heap[row, 1], heap[row, 2], heap[row, 3] = point


@inlined
def below(level: float, error: float, other_level: float, other_error: float) -> bool:
    return (level < other_level) | ((level == other_level) & (error < other_error))


@inlined
def _less(a: Breakpoint, b: Breakpoint) -> bool:
    return below(a[0], a[1], b[0], b[1])


@inlined
def greatest(heap: Array, size: int) -> Breakpoint:
    return read(heap, min(size - 1, 1))


@helper
def push(heap: Array, size: int, point: Breakpoint) -> None:
    row = size
    if row % 2 and _less(point, read(heap, row - 1)):
        _write(heap, row, read(heap, row - 1))
        row -= 1
    while row > 1:
        parent = (row // 2 - 1) // 2 * 2
        if not _less(point, read(heap, parent)):
            parent += 1
            if not _less(read(heap, parent), point):
                break
        _write(heap, row, read(heap, parent))
        row = parent
    _write(heap, row, point)


@helper
def pop_greatest(heap: Array, size: int) -> None:
    size -= 1
    if size < 2:
        return
    point, row = read(heap, size), 1
    while True:
        if row % 2 and _less(point, read(heap, row - 1)):
            partner = read(heap, row - 1)
            _write(heap, row - 1, point)
            point = partner
        if 2 * row >= size or row % 2 == 0:
            break
        child = min(2 * row + 1, size - 1)
        if 2 * row + 2 < size:
            other = min(2 * row + 3, size - 1)
            child = other if _less(read(heap, child), read(heap, other)) else child
        if not _less(point, read(heap, child)):
            break
        _write(heap, row, read(heap, child))
        row = child
    _write(heap, row, point)


@helper
def pop_least(heap: Array, size: int) -> None:
    size -= 1
    point, row = read(heap, size), 0
    while True:
        if row + 1 < size and _less(read(heap, row + 1), point):
            partner = read(heap, row + 1)
            _write(heap, row + 1, point)
            point = partner
        child = 2 * row + 2
        if child >= size:
            break
        if child + 2 < size:
            child += 2 * _less(read(heap, child + 2), read(heap, child))
        if not _less(read(heap, child), point):
            break
        _write(heap, row, read(heap, child))
        row = child
    _write(heap, row, point)
