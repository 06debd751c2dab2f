"""Recovery is what the receiver does about a block that fails.

A failed block poisons the blocks after it, because each hands its parity to the next: that is error
propagation. The cure is to restart the encoder from the zero superstate, or to supply the failed block
with more symbols. A *policy* says when, and the receiver does it.

The receiver *judges* each target block: it fails if its mean |LLR| is below θ (eq. 9) or, in a checked
stream, if its CRC does. The policy sees every judged block in order, and answers with one action:

    Deliver      pass it on, after any held back; those that failed are flagged
    HoldBack     keep it, because a restart may yet replace it
    Repair       ask for more symbols of the blocks in the window, and judge this one again
    Restart(at)  deliver the blocks before `at` as they stand, and begin a new epoch there

What is the same for every policy is not here. Window extension happens inside the decoder, before a
block is judged, so Algorithm 3 is Algorithm 1 then 2, and Algorithm 5 is 1 then 4. The deadline and the
retry limit can overrule an action, and flow control keeps the window fed.

The policies in `POLICIES` are shown every block that fails, and the next, but not all of many sound blocks in a row,
and not the figures across the window. A user's own policy is shown everything.
"""
