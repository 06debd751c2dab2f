"""Compile the kernels, or load them from the cache, before any clock starts."""

import gc
import threading
from dataclasses import replace

import numpy as np

from ..code.braided_code import Code
from ..code.encoder import Encoder
from ..code.pairs import Excerpt
from ..decoder.algorithms.slide import NO_ARRIVALS, Arrivals
from ..decoder.decoder_config import PAPER, DecoderConfig
from ..decoder.sliding import SlidingWindowDecoder
from ..options.link_config import LinkConfig
from ..protocol.receiver.link_adaptation import ladder_of
from ..protocol.supplies import SeededStream

_OBJECTS_A_COLLECTION = 50_000  # with Python's own number, the compiler's objects are searched too often
_WARMING_UP = threading.Lock()  # or two threads would each put back the other's setting


def warm_up_encoder(code: Code) -> None:
    Encoder(code).encode(np.zeros((1, code.block_size), np.uint8))
    SeededStream(code.block_size, 0).take(0)


def warm_up_decoder(code: Code, config: DecoderConfig) -> None:
    if config.own_schedule is not None:  # making the decoder compiles its moves, and the user's code must not run yet
        SlidingWindowDecoder(code, config)
        config = replace(config, schedule=PAPER)
    decoder = SlidingWindowDecoder(code, replace(config, iterations=1, vertical_iterations=1))
    samples = np.ones((1, code.block_size), np.float32)
    for _ in range(config.window):
        decoder.admit(Arrivals(samples, np.ones(1)))
    decoder.decode(NO_ARRIVALS, limit=1, max_width=config.window)
    decoder.step_back(strict_stop=True)
    decoder.combine(0, Excerpt(code.block_size, code.block_size), samples[0], 1.0)
    decoder.peek(0, checked=True)


def warm_up_modulation(name: str) -> None:
    modulation = ladder_of(name).modulations[0]
    labels = modulation.labels_of(np.zeros((1, modulation.bits), np.uint8))
    samples, _ = modulation.send(labels, np.ones((1, 1)), 0, 0)
    modulation.demap(samples, np.ones((1, 1)))


def warm_up(config: LinkConfig) -> None:
    with _WARMING_UP:
        thresholds = gc.get_threshold()
        gc.set_threshold(max(thresholds[0], _OBJECTS_A_COLLECTION), *thresholds[1:])
        try:
            warm_up_encoder(config.code)
            warm_up_decoder(config.code, config.decoder)
            warm_up_modulation(config.stream.modulation)
        finally:
            gc.set_threshold(*thresholds)
