from concurrent.futures import ThreadPoolExecutor
from threading import Barrier, Event

import pytest

from holter.results.locked_cache import locked_cache


def test_threads_that_ask_at_once_share_one_result_and_hold_up_no_other():
    made, asking, may_finish = [], Barrier(5), Event()

    @locked_cache(2)
    def load(name):
        made.append(name)
        assert name == "quick" or may_finish.wait(60)
        return [name]

    def ask():
        asking.wait()
        return load("slow")

    with ThreadPoolExecutor(4) as threads:
        answers = [threads.submit(ask) for _ in range(4)]
        asking.wait()
        assert load("quick") == ["quick"]
        may_finish.set()
    assert len({id(answer.result()) for answer in answers}) == 1
    assert sorted(made) == ["quick", "slow"]


def test_neither_a_failure_nor_an_old_result_is_kept():
    outcomes = [3, 2, 1, 0]

    @locked_cache(1)
    def load(name):
        return 6 // outcomes.pop()

    with pytest.raises(ZeroDivisionError):
        load("a")
    assert [load("a"), load("a"), load("b"), load("a")] == [6, 6, 3, 2]
