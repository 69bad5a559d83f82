from matplotlib.figure import Figure

from gwfbench._allocation import Allocation
from gwfbench._plots import harvest
from gwfbench._problems.completion import Completion


def draw(figure: Figure, problem: Completion, allocation: Allocation) -> None:
    """The epochs up to the completion time."""
    time = problem._objective(allocation)
    deadline = problem._until(time if time > 0 else problem._edges[1])
    harvest.draw(figure, deadline, problem._resized(allocation, deadline.size))
    figure.axes[0].set_title(f"{problem.bits:.6g} bits by time {time:.6g}")
