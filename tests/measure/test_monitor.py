import numpy as np
import pytest
from helpers import plan_of

from channel.medium import Reception
from channel.modulation import MODULATIONS
from transceiver.link.controls import Controls
from transceiver.measure.monitor import Monitor
from transceiver.protocol.messages import DATA, Header


def monitor_of(plan):
    return Monitor(plan, Controls(plan))


def test_before_anything_is_heard_the_view_is_empty():
    view = monitor_of(plan_of(recovery="resync")).view()
    assert (view.mode, view.esn0_db, view.points) == ("resync", None, ())


@pytest.mark.parametrize(("modulation", "points"), [("bpsk", ()), ("qpsk", (0.5, -1, 2, 0.25))])
def test_the_view_has_the_latest_snr_and_only_complex_points(modulation, points):
    monitor = monitor_of(plan_of(modulation=modulation))
    monitor.record_reception(
        Reception(
            Header(0, 0, 0, DATA, 0.0),
            np.array([[0.5, -1, 2, 0.25]], np.float32),
            [0.05],
            [0],
            (),
            MODULATIONS[modulation],
        )
    )
    assert (monitor.view().esn0_db, monitor.view().points) == (pytest.approx(10), points)
