from swaplab.controller.app.events import ReportQueue


def test_an_update_that_is_confirmed_early_waits_for_those_before_it():
    heard = []
    line = ReportQueue(heard.append)
    first, second, third = (line.reserve() for _ in range(3))
    second("b")
    assert heard == []
    first("a")
    third("c")
    assert heard == ["a", "b", "c"]
