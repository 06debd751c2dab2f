"""The two state machines joined by a noiseless channel that wipes out the transmissions it is told to."""

from collections import deque
from fractions import Fraction

import numpy as np
import pytest
from helpers import counts, plan_of, reception, simulate
from hypothesis import given
from hypothesis import strategies as st

from transceiver import Code
from transceiver.base.errors import PeerError
from transceiver.link.receiver_loop import new_receiver
from transceiver.protocol.limits import batch_blocks
from transceiver.protocol.messages import DATA, Grant, Header, Piece, RepairRequest, RestartRequest
from transceiver.protocol.recovery.builtin_policies import MAX_REPAIR_ROUNDS
from transceiver.protocol.recovery.recovery_config import POLICIES
from transceiver.protocol.rows import Deliveries
from transceiver.protocol.supplies import SeededStream
from transceiver.protocol.transmitter import Transmitter

SIZE = 64
BLOCKS = 40


def carry(signal, wiped, length):
    samples = 1 - 2 * signal.bits.astype(np.float32)
    variances = []
    for i, row in enumerate(samples):
        lost = (signal.start + i * signal.symbols) // length in wiped
        row *= not lost
        variances.append(100.0 if lost else 0.2)
    return reception(signal.header, samples, variances, [0] * len(samples))


def run(options, wiped, *, drafts=False, timing=(0,)):
    """`timing` says, turn by turn, whether the receiver, the transmitter or the channel moves."""
    plan = plan_of(block_size=SIZE, blocks=BLOCKS, iterations=3, drafts=drafts, **options)
    config = plan.config
    transmitter = Transmitter(config.code, SeededStream(SIZE, 1), plan.batch)
    receiver = new_receiver(plan)
    feedback = deque()
    in_flight = deque()
    deliveries = []
    incidents = []
    longest = 0
    turns = deque([*timing, 0, 1, 2])
    started = False
    for _ in range(200_000):
        if receiver.finished:
            return deliveries, incidents, longest
        turns.rotate(-1)
        if (turns[0] == 0 and not receiver.is_waiting) or not started:
            started = True
            progress = receiver.work()
            feedback += progress.feedback
            deliveries += [
                (decision.block, decision.data, row.contents.flagged, end - start)
                for row in progress.rows
                if isinstance(row, Deliveries)
                for decision, start, end in zip(row.contents.decisions, row.starts, row.ends, strict=True)
            ]
            incidents += progress.incidents
        elif turns[0] == 1 and feedback:
            transmitter.handle(feedback.popleft())
            while signal := transmitter.next_signal(0.0):
                in_flight.append(carry(signal, wiped, config.stream.shortest_transmission(SIZE)))
            longest = max(longest, len(transmitter.replay))
        elif turns[0] == 2 and in_flight:
            receiver.accept(in_flight.popleft())
    raise AssertionError("the link is stuck")


@st.composite
def links(draw):
    window = draw(st.integers(1, 4))
    delay = draw(st.integers(0, 5))
    return {
        "window": window,
        "max_window": window + draw(st.integers(0, 3)),
        "recovery": draw(st.sampled_from(list(POLICIES))),
        "failures": draw(st.integers(1, 3)),
        "retries": draw(st.sampled_from([0, 1, 100])),
        "feedback_delay": delay,
        "rate": draw(st.sampled_from(["1/3", "1/5", "2/3"])),
        "deadline": draw(st.none() | st.integers(window, window + delay + 8)),
    }


WIPED = st.sets(st.integers(0, 70), max_size=30)


@given(links(), WIPED, st.booleans(), st.lists(st.integers(0, 2), max_size=12))
def test_each_block_is_delivered_once_in_order_whatever_the_timing(options, wiped, drafts, timing):
    deliveries, incidents, longest_replay = run(options, wiped, drafts=drafts, timing=timing)
    assert [block for block, *_ in deliveries] == list(range(BLOCKS))
    assert (deliveries, incidents) == run(options, wiped)[:2]
    rounds = 1 + MAX_REPAIR_ROUNDS * (options["recovery"] == "repeat")  # new blocks fill the air during each
    bound = options["max_window"] + options["failures"] + options["feedback_delay"] * rounds * rounds
    assert longest_replay <= bound + (4 * batch_blocks(SIZE) if drafts else options["feedback_delay"])
    if options["deadline"]:
        length = round(SIZE / Fraction(options["rate"]))
        assert max(latency for *_, latency in deliveries) <= options["deadline"] * length


@given(links(), st.sampled_from(["fast", "paper", "cleared"]), st.floats(-5, 0), st.booleans())
def test_drafts_change_no_count_on_a_noisy_channel(options, schedule, esn0, adaptive):
    options |= {"rate": "auto", "recovery": "repeat"} if adaptive else {}
    options |= {"block_size": 100, "blocks": 60, "iterations": 4, "retries": 2, "schedule": schedule, "esn0": esn0}
    assert counts(simulate(**options, drafts=True)) == counts(simulate(**options, drafts=False))


@given(links(), WIPED)
def test_repeat_with_time_and_retries_loses_nothing(options, wiped):
    deliveries, _, _ = run({**options, "recovery": "repeat", "retries": 100, "deadline": None}, wiped)
    sent = SeededStream(SIZE, 1)
    assert [(data, flagged) for _, data, flagged, _ in deliveries] == [
        (sent.take(block).data, False) for block in range(BLOCKS)
    ]


def test_repeat_falls_back_to_a_restart_when_repair_cannot_help():
    deliveries, incidents, _ = run({"recovery": "repeat"}, set(range(5, 90)))
    assert "retransmit" in [incident.name for incident in incidents]
    assert not any(flagged for _, _, flagged, _ in deliveries)


@pytest.mark.parametrize(
    "message",
    [
        Grant(0, 10**9, 10**9, 192),
        Grant(0, 4, 4, 10**9),
        Grant(0, 4, 4, 0),
        Grant(4, 9, 9, 192),
        Grant(0, 2, 2, 192),
        RepairRequest((Piece(7, 10),)),
        RepairRequest((Piece(0, 10**9),)),
        RepairRequest(()),
        RepairRequest((Piece(0, 10),), start=-1),
        Grant(0, 5, 5, 192, until=383),
        RepairRequest((Piece(0, 10, pairs=11),)),
        Grant(0, 5, 5, 7 * SIZE),
        Grant(0, 5, 5, 513 * SIZE, pairs=SIZE),
        RestartRequest(5, 0),
        RestartRequest(1, 9),
    ],
)
def test_the_transmitter_refuses_impossible_requests(message):
    transmitter = Transmitter(Code(block_size=SIZE), SeededStream(SIZE, 1), batch=8)
    transmitter.handle(Grant(0, 3, 3, 192))
    assert transmitter.next_signal(0.0).bits.shape == (3, 192)
    with pytest.raises(PeerError):
        transmitter.handle(message)


@pytest.mark.parametrize(
    ("epoch", "block", "offset", "kind", "shape"),
    [
        (1, 0, 0, DATA, (1, 192)),
        (0, 1, 0, DATA, (1, 192)),
        (0, 0, 5, DATA, (1, 192)),
        (0, 0, 0, "other", (1, 192)),
        (0, 0, 0, DATA, (9, 192)),
        (0, 0, 0, DATA, (1, 100)),
    ],
)
def test_the_receiver_refuses_what_it_did_not_ask_for(epoch, block, offset, kind, shape):
    receiver = new_receiver(plan_of(block_size=SIZE, drafts=False))
    receiver.work()
    header = Header(epoch, block, offset, kind, 0.0)
    with pytest.raises(PeerError):  # noqa: PT012
        receiver.accept(reception(header, np.ones(shape, np.float32), [1.0] * shape[0], [0] * shape[0]))
        receiver.work()
