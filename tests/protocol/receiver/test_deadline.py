from transceiver.protocol.receiver.deadline import Deadline
from transceiver.protocol.timeline import Duration, Timeline, Timing


def test_a_repair_must_arrive_by_the_deadline_and_not_just_be_sent():
    """Three blocks take 300 of the 1,000 symbols, and the repair's flight another 200."""
    timeline = Timeline(Timing(forward_flight=Duration(200), deadline=Duration(1000)))
    timeline.send(3, 100)
    deadline = Deadline(timeline, window=3)
    assert deadline.allows_repair(0, 500)
    assert not deadline.allows_repair(0, 501)
