"""What each end of a link over TCP knows of the other, and what it says about the network."""

import re
import signal
from dataclasses import replace

import pytest
from helpers import finish, plan_of, posix_signal, random_file, read_json, read_until
from terminal import Terminal

from transceiver.cli.output.lines import round_trip_advice
from transceiver.link.tcp.round_trip import advised_delay
from transceiver.measure.status import ReportedStatus
from transceiver.measure.tally import Tally
from transceiver.options.run_plan import Network, plan_run


def in_real_time_over_40_ms(**options):
    config = plan_of(block_size=500, symbol_rate=150e3, **options).config  # a block takes 10 ms
    return plan_run(config, pace="realtime", network=Network(0.04, True, False, False, False))


def test_a_link_that_keeps_time_gets_no_advice_and_one_that_does_not_gets_advice_that_works():
    plan = in_real_time_over_40_ms(round_trip="10ms")
    keeping_time = Tally(seconds=2, targets=200, undelivered_blocks=3, air_symbols=300_000)
    assert advised_delay(plan, keeping_time, waited_s=1.9) is None
    delay = advised_delay(plan, replace(keeping_time, targets=50, air_symbols=75_000), waited_s=1.9)
    assert f"--round-trip {delay} would" in round_trip_advice(plan, delay)
    assert not in_real_time_over_40_ms(round_trip=delay).is_held_up_by_network
    assert f"--feedback-delay {delay} would" in round_trip_advice(in_real_time_over_40_ms(), delay)


@pytest.mark.parametrize(("options", "blamed"), [({}, "the network"), ({"round_trip": "40ms"}, "this machine")])
def test_lateness_is_blamed_on_the_network_if_that_explains_it(options, blamed):
    summary = ReportedStatus(in_real_time_over_40_ms(**options)).summary_of(Tally(blocks_behind=9, real_time_blocks=10))
    assert f"real time  {blamed}" in str(summary)
    assert "network    round trip 40.0 ms" in str(summary)


def test_a_whole_file_is_called_verified_and_a_whole_run_has_nothing_left_over(cli):
    random_file("small", 300)
    out = cli("demo --input small --output copy --feedback-delay 5")[1]
    assert "; verified, 300 bytes" in out
    assert "more sent" not in out + cli("demo --block-size 500 --blocks 3 --feedback-delay 5")[1]


def test_compare_gives_units_and_goodput(cli):
    out = cli("compare --plain --symbol-rate 250k --block-size 500 --window 3 --esn0 5 --blocks 97")[1]
    # A block takes 6 ms. The 97th is delivered after 99 of them.
    assert out.count("81.6 kb/s") == 4  # and the lane with a CRC has less
    assert out.count("3/3 blocks") == out.count("18/18 ms") == 5


@pytest.mark.parametrize(
    ("own", "expected"),
    [("", (6, 12)), ("--window 4", (4, 12)), ("--max-window 4", (3, None)), ("--preset near-capacity", (3, None))],
)
def test_a_receiver_takes_the_presets_decoder_unless_it_gives_its_own(processes, own, expected):
    receiver, port = processes.listen(f"rx --once --summary rx.json {own}")
    assert finish(processes.start(f"tx --connect {port} --preset low-latency --blocks 5"))[0] == 0
    assert finish(receiver)[0] == 0
    config = read_json("rx.json")["config"]
    assert (config["window"], config["message_cap"]) == expected


@pytest.mark.parametrize("relayed", [False, True])
@pytest.mark.parametrize("interrupted", ["tx", "rx"])
def test_both_ends_have_one_summary_whichever_is_interrupted(processes, interrupted, relayed):
    receiver, port = processes.listen("rx --once --summary rx.json")
    if relayed:
        _, port = processes.listen(f"channel --once --connect {port}")
    transmitter = processes.start(f"tx --connect {port} --block-size 500 --interval 0.1 --summary tx.json")
    read_until(transmitter.stdout, r"[1-9]\d* blocks")
    {"tx": transmitter, "rx": receiver}[interrupted].send_signal(signal.SIGINT)
    finish(transmitter, 60)
    finish(receiver, 60)
    assert read_json("tx.json") == read_json("rx.json")
    assert read_json("tx.json")["network_round_trip_ms"] > 0
    assert b"last report" not in transmitter.stdout.readall()


def test_a_frozen_receiver_is_called_silent_and_the_counts_are_called_old(processes):
    receiver, port = processes.listen("rx --once")
    transmitter = Terminal(processes, f"tx --connect {port} --block-size 500 --timeout 4")
    transmitter.expect(f"peer: receiver at 127.0.0.1:{port}")
    receiver.send_signal(posix_signal("SIGSTOP"))
    transmitter.expect("silent for 2 s")
    transmitter.expect("as of the receiver's last report")


def port_of(terminal):
    address = r"address=127\.0\.0\.1:(\d+)\s"
    terminal.expect_pattern(address)
    return int(re.search(address, terminal.seen.decode())[1])


def test_the_keys_work_at_a_receiver_and_at_a_relay(processes):
    receiver = Terminal(processes, "rx --once --listen 0")
    relay = Terminal(processes, f"channel --once --listen 0 --connect {port_of(receiver)} --ebn0 3 --pace 30")
    processes.start(f"tx --connect {port_of(relay)} --block-size 500 --quiet")
    relay.expect("Eb/N0 +3.00 dB")
    relay.press("++")
    relay.expect("Eb/N0 +3.20 dB")
    receiver.expect("Eb/N0 +3.20 dB")
    receiver.press("m")
    receiver.expect("Recovery is off")
