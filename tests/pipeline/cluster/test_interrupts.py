import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from pipeline.cluster import interrupts


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_the_first_signal_waits_for_a_check_and_the_second_does_not(number):
    before = signal.getsignal(number)
    with interrupts.deferred():
        interrupts.check()
        with interrupts.deferred():
            signal.raise_signal(number)
        with pytest.raises(KeyboardInterrupt):
            interrupts.check()
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(number)
    interrupts.check()
    assert signal.getsignal(number) is before


def test_off_the_main_thread_handlers_stay_as_they_are():
    def handler_inside():
        with interrupts.deferred():
            return signal.getsignal(signal.SIGINT)

    with ThreadPoolExecutor() as pool:
        assert pool.submit(handler_inside).result() is signal.getsignal(signal.SIGINT)
