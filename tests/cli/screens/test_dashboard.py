"""What the dashboard says of its own end of a link, and how it uses the room."""

import io
from types import SimpleNamespace

import pytest
from helpers import ROOT, plan_of
from rich.cells import cell_len
from rich.console import Console

from transceiver.cli.screens.dashboard import Dashboard
from transceiver.cli.screens.drawing import bar_graph
from transceiver.cli.screens.story import story_of
from transceiver.measure.situation import NamedFile, Situation
from transceiver.measure.status import DeliveryMark, ReceiverView, ReportedStatus
from transceiver.measure.tally import Tally
from transceiver.options.run_plan import ReceiversChoices, plan_run
from transceiver.protocol.receiver.progress import RecoveryEvent


def at_a_transmitter(*, silent_s=0.0, file=None, **options):
    plan = plan_run(plan_of(**options).config, accepted=ReceiversChoices(False, False, 0.0412))
    peer = SimpleNamespace(role="receiver", address="10.0.0.2:7460", silent_s=silent_s)
    status = ReportedStatus(plan, situation=Situation("transmitter", (peer,), file))
    status.accept_report(Tally(seconds=4, blocks=250, bits=2_000_000), ReceiverView("retransmit"))
    return status


def screen_of(status, width=80, height=24):
    console = Console(file=io.StringIO(), width=width)
    console.print(Dashboard(status).render(["q quit"], width, height))
    return console.file.getvalue()


def test_a_screen_names_its_role_its_peer_the_round_trip_and_its_file():
    screen = screen_of(at_a_transmitter(file=NamedFile("[b]\x1b.bin", 1_000_000)))
    _, role, file, *_ = (" ".join(line.split()) for line in screen.splitlines())
    assert role == "transmitter peer: receiver at 10.0.0.2:7460 round trip 41.2 ms"
    # A quarter of the bits took 4 s, so the other three quarters take 12.
    assert file.endswith(".bin 25% of 1.0 MB, 12 s left")
    assert file.startswith("[b]")
    assert "\x1b" not in screen


def test_a_silent_peer_is_named_and_the_old_speed_is_gone():
    assert screen_of(at_a_transmitter(silent_s=0.3)).count("500.0 kb/s") == 2
    screen = screen_of(at_a_transmitter(silent_s=2.4))
    assert "● silent for 2 s" in screen
    assert "the receiver at 10.0.0.2:7460 has been silent for 2 s" in screen
    assert screen.count("500.0 kb/s") == 1  # that of the whole run


@pytest.mark.parametrize(("width", "height"), [(80, 24), (80, 25), (100, 30), (140, 45)])
def test_the_screen_fills_the_terminal_and_no_more(width, height):
    log = {"snr_trace": str(ROOT / "demos" / "pass-timed.csv"), "symbol_rate": 1e5}
    for status in (at_a_transmitter(), at_a_transmitter(file=NamedFile("x" * 200, 5), **log)):
        lines = screen_of(status, width, height).splitlines()
        assert len(lines) == height
        assert max(map(cell_len, lines)) == width
        assert sum(not line.strip() for line in lines) <= 4
        assert "q  quit" in lines[-1]


def test_a_tall_graph_stacks_its_bars():
    assert bar_graph([None, 0, 0.5, 1], 1, 2) == ["   ▇", " ▁██"]


@pytest.mark.parametrize(("mode", "shade"), [("repeat", "█"), ("retransmit", "▒")])
def test_a_block_that_passed_its_crc_is_shaded_as_certain(mode, shade):
    status = ReportedStatus(plan_of())
    status.accept_report(Tally(), ReceiverView(mode, delivered=(DeliveryMark(7.0, False),) * 5))
    assert f"{shade * 5} ┃" in screen_of(status)


def test_the_story_explains_a_wrong_block_that_no_restart_cured():
    def story(llr, **more):
        marks = (DeliveryMark(llr, True), DeliveryMark(20, False))
        view = ReceiverView("retransmit", delivered=marks, incidents=(RecoveryEvent("retransmit", 1, 3),))
        return story_of(view, 10, **more)

    assert "the LLR test missed it" in story(18)
    assert "too few failed in a row" in story(4)
    assert "a retransmission cured it" in story(18, shown=1)  # it has left the screen
