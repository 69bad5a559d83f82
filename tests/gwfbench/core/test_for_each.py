import threading

import pytest

from gwfbench._utils.threads import for_each
from support import wait_for


@pytest.fixture(autouse=True)
def _two_threads(monkeypatch):
    monkeypatch.setenv("GWFBENCH_THREADS", "2")


def test_results_come_in_order_also_from_nested_loops():
    table = for_each(lambda row: for_each(lambda column: (row, column), 5), 7)
    assert table == [[(row, column) for column in range(5)] for row in range(7)]


@pytest.mark.parametrize("fails_in_main", [True, False])
def test_an_error_stops_the_other_thread_inside_its_own_loop(fails_in_main):
    started, stopped = threading.Event(), threading.Event()

    def task(_):
        if (threading.current_thread() is threading.main_thread()) == fails_in_main:
            wait_for(started.is_set)
            raise KeyError("the real error")
        started.set()
        try:
            for _ in range(10**7):
                for_each(abs, 1)
        except BaseException:
            stopped.set()
            raise

    with pytest.raises(KeyError, match="the real error"):
        for_each(task, 2)
    wait_for(stopped.is_set)
