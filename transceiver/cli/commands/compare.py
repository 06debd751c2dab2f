"""This module runs `transceiver compare`."""

import json
import logging
from functools import partial
from typing import Any

import trio

from ...base.errors import require
from ...base.log import LOGGER
from ...link.nursery import open_nursery
from ...link.pace import LaneBarrier
from ...link.warm_up import warm_up
from ...measure.wording import percentiles, shown
from ...options.link_config import LinkConfig, with_files_read
from ...protocol.stream_config import AUTO
from ...system.console import has_keyboard
from ..context import Context
from ..output.tables import print_table
from ..process.terminal import Screen, is_graphic
from ..screens import help_pages
from ..screens.comparison import TITLES, Lane, render_lanes, what_happened
from ..screens.display import draw
from ..screens.keys import Binding, link_bindings, start_fade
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


def _bindings(lanes: dict[str, Lane]) -> list[Binding]:
    """Return the keys, each of which does the same to every lane."""

    def press(same_key: tuple[Binding, ...]) -> None:
        for binding in same_key:
            binding.action()

    keys = zip(*(link_bindings(lane.link, fixed_mode=True) for lane in lanes.values()), strict=True)
    bindings = [same_key[0]._replace(action=partial(press, same_key)) for same_key in keys]
    fade_all = partial(start_fade, [lane.link for lane in lanes.values()])
    return [binding._replace(action=fade_all) if "f" in binding.keys else binding for binding in bindings]


async def _run(lanes: dict[str, Lane], screen: Screen | None, quit_key: Binding) -> None:
    async with open_nursery() as nursery:
        if screen is not None:
            keys = [*_bindings(lanes), quit_key] if has_keyboard() else []
            nursery.start_soon(
                draw,
                screen,
                lambda labels, width, _, warning: render_lanes(lanes, labels, width, warning),
                help_pages.COMPARE,
                keys,
            )
        for lane in lanes.values():  # first, so that the lanes start together
            await trio.to_thread.run_sync(warm_up, lane.link.status.config, abandon_on_cancel=True)
        for lane in lanes.values():
            nursery.start_soon(lane.run)
        for lane in lanes.values():
            await lane.ended.wait()


def _conclude(context: Context, lanes: dict[str, Lane], is_staged: bool) -> None:
    summaries = {name: lane.link.status.summary() for name, lane in lanes.items()}
    context.write_summary(json.dumps({name: json.loads(summary.to_json()) for name, summary in summaries.items()}))
    if context.arguments.quiet:
        return
    stream = context.figures
    rows = (
        [
            TITLES[name],
            s.blocks,
            s.block_errors,
            lanes[name].sent_again,
            shown(s.correct_rate, ".4f"),
            percentiles(s.latency_blocks),
        ]
        for name, s in summaries.items()
    )
    if is_staged:
        print("channel:", *(f"--{name} {value}" for name, value in _SCENE.items()), file=stream)
    print_table(("lane", "blocks", "wrong", "sent again", "correct rate", "latency p50/p99"), rows, stream)
    context.say(what_happened(lanes, summaries))


def compare(context: Context) -> None:
    options = with_files_read(context.link_options())
    is_staged = options.keys() <= {"seed", "blocks", "duration"}
    if is_staged:
        options |= _SCENE
    stream = context.figures
    screen = Screen(stream) if is_graphic(stream) and not (context.arguments.quiet or context.arguments.plain) else None
    has_end = options.keys() & {"blocks", "duration"} or _configs(options)["none"].air_limit_s
    if screen is None and not has_end:
        options["blocks"] = _BLOCKS_UNWATCHED
    pace = context.arguments.pace
    if pace is None and screen is not None:
        pace = BLOCKS_PER_S
    barrier = LaneBarrier()
    lanes = {name: Lane(config, pace, barrier) for name, config in _configs(options).items()}
    LOGGER.setLevel(logging.WARNING)  # five links' events, mixed, would tell no story
    scope = trio.CancelScope()
    try:
        task = partial(_run, lanes, screen, Binding(("q",), "q quit", scope.cancel))
        context.run_task(task, scope)
    finally:
        _conclude(context, lanes, is_staged)
