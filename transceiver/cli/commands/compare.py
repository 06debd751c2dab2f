"""This module runs `transceiver compare`."""

import json
import logging
from contextlib import ExitStack
from functools import partial
from typing import Any

import trio

from ...base.errors import require
from ...base.log import LOGGER
from ...link.channel_controls import FADE_STARTED, SNR_CHANGED, ChannelControls
from ...link.nursery import open_nursery
from ...link.pace import LaneBarrier
from ...link.warm_up import warm_up
from ...measure.summary import Summary
from ...measure.wording import bitrate, percentiles, shown
from ...options.link_config import LinkConfig, with_files_read
from ...protocol.stream_config import AUTO
from ..context import Context
from ..control_script import ControlScript
from ..output.run_page import RunPage
from ..output.tables import print_table
from ..process.terminal import Screen
from ..screens import help_pages
from ..screens.comparison import TITLES, Lane, render_lanes, what_happened
from ..screens.display import draw, screen_for
from ..screens.keys import Binding, channel_bindings, pause_binding
from .watching import BLOCKS_PER_S, with_room_to_extend

# A fade deep enough to stall a window of 3, and not one of 6.
_SCENE = {"ebn0": 1.0, "fade": "12:1:2.7"}
_BLOCKS_UNWATCHED = 100


def _configs(options: dict[str, Any]) -> dict[str, LinkConfig]:
    require(options.get("rate") != AUTO, "only repeat can follow the channel, so compare needs a fixed --rate")
    own: dict[str, dict[str, Any]] = {
        "none": {"recovery": "none", "max_window": None},
        "extension": with_room_to_extend(options) | {"recovery": "none"},
    }
    return {name: LinkConfig.from_options(**options | own.get(name, {"recovery": name})) for name in TITLES}


async def _run(context: Context, lanes: dict[str, Lane], screen: Screen | None, control: ControlScript) -> None:
    links = [lane.link for lane in lanes.values()]
    channel = ChannelControls([link.channel for link in links])
    async with open_nursery() as nursery:
        stop = nursery.cancel_scope.cancel
        nursery.start_soon(control.follow, stop)
        if screen is not None:
            keys = [
                *channel_bindings(channel, links[0].plan.config.stream),
                pause_binding([link.controls for link in links]),
                Binding(("q",), "q quit", stop),
            ]
            nursery.start_soon(
                draw,
                screen,
                lambda labels, width, _, warning: render_lanes(lanes, labels, width, warning),
                help_pages.COMPARE,
                keys if context.has_keyboard else [],
            )
        for link in links:  # first, so that the lanes start together
            await trio.to_thread.run_sync(warm_up, link.status.config, abandon_on_cancel=True)
        with control.steering(channel):
            for lane in lanes.values():
                nursery.start_soon(lane.run)
            for lane in lanes.values():
                await lane.ended.wait()


def _figures_of(summary: Summary, lane: Lane) -> dict[str, object]:
    """Return a lane's cells in the table, each under its heading."""
    on_air = summary.air_seconds is not None
    return {
        "blocks": summary.blocks,
        "wrong": summary.block_errors,
        "sent again": lane.sent_again,
        "correct rate": shown(summary.correct_rate, ".4f"),
        "goodput": bitrate(summary.goodput_bps) if on_air else "",
        "latency p50/p99": f"{percentiles(summary.latency_blocks)} blocks",
        "on air": f"{percentiles(summary.latency_air_ms)} ms" if on_air else "",
    }


def _conclude(context: Context, lanes: dict[str, Lane], is_staged: bool) -> None:
    summaries = {name: lane.link.status.summary() for name, lane in lanes.items()}
    context.write_summary(json.dumps({name: json.loads(summary.to_json()) for name, summary in summaries.items()}))
    if context.arguments.quiet:
        return
    stream = context.figures
    figures = {name: _figures_of(summary, lanes[name]) for name, summary in summaries.items()}
    rows = ([TITLES[name], *cells.values()] for name, cells in figures.items())
    if is_staged:
        print("channel:", *(f"--{name} {value}" for name, value in _SCENE.items()), file=stream)
    print_table(("lane", *figures["none"]), rows, stream)
    context.say(what_happened(lanes, summaries))


def _is_of_all_lanes(event: logging.LogRecord) -> bool:
    """Return whether an event is worth logging. Five links' own events, mixed, would tell no story."""
    return event.levelno >= logging.WARNING or event.msg in (SNR_CHANGED, FADE_STARTED)


def compare(context: Context) -> None:
    options = with_files_read(context.link_options())
    is_staged = options.keys() <= {"seed", "blocks", "duration"}
    if is_staged:
        options |= _SCENE
    arguments = context.arguments
    page = RunPage(arguments.report) if arguments.report else None
    screen = screen_for(context)
    has_end = options.keys() & {"blocks", "duration"} or _configs(options)["none"].air_limit_s
    if screen is None and not has_end:
        options["blocks"] = _BLOCKS_UNWATCHED
    pace = context.arguments.pace
    if pace is None and screen is not None:
        pace = BLOCKS_PER_S
    barrier = LaneBarrier()
    lockstep = arguments.control is not None  # or a change would reach the drafts late
    lanes = {name: Lane(config, pace, barrier, lockstep=lockstep) for name, config in _configs(options).items()}
    if page is not None:
        page.follow({TITLES[name]: lane.link.status for name, lane in lanes.items()})
    with ExitStack() as stack:
        control = ControlScript(stack, arguments.control)
        LOGGER.addFilter(_is_of_all_lanes)
        stack.callback(LOGGER.removeFilter, _is_of_all_lanes)
        try:
            context.run_task(partial(_run, context, lanes, screen, control), trio.CancelScope())
        finally:
            _conclude(context, lanes, is_staged)
            if page is not None:
                page.write()
