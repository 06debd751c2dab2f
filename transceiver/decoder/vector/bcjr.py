"""This module implements BCJR over one block of the component code, the block cut into as many lanes as a vector has.

A lane needs the metrics at its ends, which depend on its neighbours. So each recursion first runs
from a guess, then again from where the neighbouring lane ended, but only until it rejoins the
first run: a trellis forgets its starting state within a few dozen steps on channel data. That is
tested, not assumed. A run that does not rejoin gives new ends for another, and each such round makes
at least one more lane exact, so the result is that of one serial pass over the block.

Floats hold probabilities and not their logarithms, because `exp` and `log` are slow. One step can grow a metric by
e⁶⁰, most of float32's range, so the metrics are rescaled at every step, by a power of two, which loses nothing. Two
runs of floats have rejoined when they agree to 5e-5. Two runs of int16 words must agree exactly.

Where the time goes:

- With random permutors, about half of a pass goes on gathering its inputs, which do not fit the first-level cache
  together. So the channel's values are folded into the messages, and unchanged inputs are not permuted again.
- Large windows fill the second-level cache. They lie in huge pages, and `qc` loads are prefetched.
- Without AVX-512, a step does not fit the registers. It is taken in halves, and no loop holds an older metric.
- With small blocks, a lane is as short as its warm-up, so each recursion runs twice.
- Near capacity there are many passes. Messages that no block will read are left out.
"""

from typing import NamedTuple

import numpy as np

from channel.compiled.constants import Constant
from channel.compiled.lanes import Lanes, anywhere, lanes_in, load, store
from channel.compiled.registers import align_stack

from ...base.arrays import Messages, Tables
from ...base.kernels import inlined, step
from . import trellis
from .odds import between, product
from .permute import permuted
from .trellis import Metrics, Odds

_STEPS_BETWEEN_TESTS = 4
_WARM_UP_SLOTS = 512  # 32 steps of floats, or 16 of words: max-log forgets sooner


class Inputs(NamedTuple):
    """These are what a component decoder is given. Odds are in lane order, `slots` to a row."""

    a: Messages  # the neighbours' messages, each in its sender's order
    b: Messages  # empty if `prior_b` is up to date
    p: Messages  # empty where there is no next block
    tables: Tables  # (3, slots): where in those each of our slots is
    prior_b: Messages  # the prior of b, kept from pass to pass
    channel_a: Messages  # multiplies both the incoming and the outgoing message about a
    channel_p: Messages
    alpha: Messages  # (states,) at the block's start
    beta: Messages  # at its end


class Outputs(NamedTuple):
    messages: Messages  # (3, slots): extrinsic odds of a, b and p, times the channel's
    alpha: Messages  # (states,) at the block's end
    beta: Messages  # at its start
    wants_b: bool  # if not, that row of the messages is left as it is


class Scratch(NamedTuple):
    code: Constant
    live: Messages  # (lanes,): 1 in the lanes whose last step exists
    limits: Messages  # (2, lanes): the least and the greatest odds that a message may have
    any_state: Messages  # (states,): all equally likely
    no_state: Messages  # (1,): the metric of one that is ruled out
    prior_a: Messages  # (slots,): the priors of the last pass
    prior_p: Messages
    alphas: Messages  # (states * slots,), in the code's precision like the edges
    betas: Messages  # only those that are tested


@step
def _gather_priors(inputs: Inputs, scratch: Scratch, i: int, low: Lanes, high: Lanes) -> Odds:
    """Gather one step's priors.

    Gathers are the dearest part of a pass, so an input that has not changed is not gathered again.
    """
    a = between(low, product(permuted(inputs.a, inputs.tables[0], i), load(inputs.channel_a, i)), high)
    store(scratch.prior_a, i, a)
    if inputs.b.size:
        store(inputs.prior_b, i, between(low, permuted(inputs.b, inputs.tables[1], i), high))
    p = load(inputs.channel_p, i)
    if inputs.p.size:
        p = between(low, product(permuted(inputs.p, inputs.tables[2], i), p), high)
    store(scratch.prior_p, i, p)
    return a, load(inputs.prior_b, i), p


@step
def _priors(inputs: Inputs, scratch: Scratch, i: int) -> Odds:
    return load(scratch.prior_a, i), load(inputs.prior_b, i), load(scratch.prior_p, i)


@step
def _at_lane_ends(scratch: Scratch, after_last_step: Metrics) -> Metrics:
    """Return alpha at the end of each lane.

    The shorter lanes have no last step, so their alpha is the one that was kept before it.
    """
    code = scratch.code
    last_step = scratch.prior_a.size - lanes_in(scratch.live)
    before_last_step = trellis.kept(code, scratch.alphas, code.states * last_step)
    return trellis.where_live(code, load(scratch.live, 0), after_last_step, before_last_step)


@inlined
def _forward(inputs: Inputs, scratch: Scratch) -> tuple[Metrics, Metrics]:
    """Fill in the priors and every alpha. Returns alpha at each lane's end, and a guess at beta at its start."""
    code = scratch.code
    states = code.states
    lanes = lanes_in(scratch.live)
    alphas = scratch.alphas
    n = inputs.prior_b.size
    low = load(scratch.limits, 0)
    high = load(scratch.limits, lanes)
    start = min(n - lanes, _WARM_UP_SLOTS)
    alpha = first = trellis.in_every_lane(code, inputs.alpha)
    for i in range(0, n, lanes):
        if i >= start:  # the others are always run again
            trellis.keep(alphas, states * i, alpha)
        alpha = trellis.advance(code, alpha, _gather_priors(inputs, scratch, i, low, high))
    ends = _at_lane_ends(scratch, alpha)

    # A recursion spends most of its time waiting for its last step, so two in one loop cost little more.
    alpha = trellis.from_previous_lane(code, ends, first)
    guess = first
    for i in range(0, start, lanes):
        trellis.keep(alphas, states * i, alpha)
        alpha = trellis.advance(code, alpha, _priors(inputs, scratch, i))
        guess = trellis.retreat(code, guess, _priors(inputs, scratch, start - lanes - i))

    for _ in range(lanes - 1):
        for i in range(start, n, lanes):
            if (i - start) % (_STEPS_BETWEEN_TESTS * lanes) == 0 and not anywhere(
                trellis.differ(alpha, trellis.kept(code, alphas, states * i))
            ):
                return ends, guess
            trellis.keep(alphas, states * i, alpha)
            alpha = trellis.advance(code, alpha, _priors(inputs, scratch, i))
        ends = _at_lane_ends(scratch, alpha)
        alpha = trellis.from_previous_lane(code, ends, first)
        start = 0
    return ends, guess


@step
def _where_step_exists(scratch: Scratch, ends: Metrics, earlier: Metrics, is_last_step: bool) -> Metrics:
    """Return the earlier beta in the lanes where the step exists.

    The shorter lanes have no last step, so before it their beta is still that of their `ends`.
    """
    return trellis.where_live(scratch.code, load(scratch.live, 0), earlier, ends) if is_last_step else earlier


@step
def _backward(starts: Metrics, inputs: Inputs, messages: Messages, scratch: Scratch, wants_b: np.bool_) -> Metrics:
    """Fill in the messages. Returns beta at each lane's start."""
    code = scratch.code
    states = code.states
    n = messages.shape[1]
    last = trellis.in_every_lane(code, inputs.beta)
    lanes = lanes_in(scratch.live)
    for run in range(lanes):
        beta = ends = trellis.from_next_lane(code, starts, last)
        # Messages before the first test are left to the second run, which always makes them.
        top = n - lanes - (0 if run else (n - lanes) % (_STEPS_BETWEEN_TESTS * lanes))
        for i in range(n - lanes, top, -lanes):
            beta = _where_step_exists(
                scratch, ends, trellis.retreat(code, beta, _priors(inputs, scratch, i)), i == n - lanes
            )
        for i in range(top, -1, -lanes):
            if i % (_STEPS_BETWEEN_TESTS * lanes) == 0:
                if run > 0 and not anywhere(
                    trellis.differ(beta, trellis.kept(code, scratch.betas, states * i // _STEPS_BETWEEN_TESTS))
                ):
                    return starts
                trellis.keep(scratch.betas, states * i // _STEPS_BETWEEN_TESTS, beta)
            odds = _priors(inputs, scratch, i)
            alpha = trellis.kept(code, scratch.alphas, states * i)
            earlier, (a, b, p) = trellis.retreat_with_extrinsics(code, alpha, odds, beta)
            store(messages, i, product(a, load(inputs.channel_a, i)))
            b_as_it_was = load(messages, n + i)  # around the store, a branch would undo the order of the halves
            store(messages, n + i, b if wants_b else b_as_it_was)
            store(messages, 2 * n + i, product(p, load(inputs.channel_p, i)))
            beta = _where_step_exists(scratch, ends, earlier, i == n - lanes)
        starts = beta
    return starts


@inlined
def bcjr(inputs: Inputs, outputs: Outputs, scratch: Scratch) -> None:
    """Run one pass of BCJR over a block."""
    align_stack()
    ends, guess = _forward(inputs, scratch)
    # LLVM makes a loop for each case, and the second has no arithmetic for b. Plain bools would be compiled twice.
    if outputs.wants_b:
        starts = _backward(guess, inputs, outputs.messages, scratch, np.bool_(True))
    else:
        starts = _backward(guess, inputs, outputs.messages, scratch, np.bool_(False))
    trellis.keep_edges(outputs.alpha, ends, outputs.beta, starts)
