"""Checks a run against the laws of the timeline, from its rows and its summary. It uses nothing of the product.

python tests/auditor.py TIMELINE SUMMARY
"""

import csv
import json
import math
import sys
from collections import Counter
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

BITS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8, "1024qam": 10}
NO_SIGNAL_DB = -25.5


def read_rows(name):
    lines = Path(name).read_text().splitlines()
    if not str(name).endswith(".csv"):
        return list(map(json.loads, lines))
    return [
        {k: v if k in ("event", "direction", "fate") else json.loads(v) for k, v in row.items() if v}
        for row in csv.DictReader(lines)
    ]


class Run:
    def __init__(self, rows, summary, real_data=False):
        self.summary = summary
        self.options = summary["config"]
        self.air = sorted((r for r in rows if r["event"] in ("first", "repair")), key=lambda r: r["start"])
        self.firsts = {(r["epoch"], r["block"]): r for r in self.air if r["event"] == "first"}
        self.requests = [r for r in rows if r["event"] in ("repair_request", "resync", "retransmit")]
        self.deliveries = [r for r in rows if r["event"] == "delivered"]
        self.decisions = [r for r in rows if r["event"] not in ("first", "repair")]
        last = self.decisions[-1]
        self.end = last["end"] if last["event"] == "delivered" else last["start"]

        options = self.options
        size = self.options["block_size"]
        self.symbol_rate = options["symbol_rate"]
        self.length = None
        if options["rate"] != "auto":
            self.length = math.ceil(round(size / Fraction(options["rate"])) / BITS[options["modulation"]])
        self.checked = real_data or options["recovery"] == "repeat"
        payload = (size - 32) // 8 * 8 if self.checked else size
        self.fill = payload * (self.symbol_rate or 0) / (options["bitrate"] or math.inf)
        # Each is None where it is in blocks, and blocks vary.
        self.back = self.symbols(options["feedback_delay"] or 0)
        whole = self.symbols(options["round_trip"] or 0)
        if options["round_trip"] and options["feedback_delay"] is None:
            self.back = whole and whole / 2
        self.forward = whole and whole - self.back

    def symbols(self, time):
        if isinstance(time, str):
            return float(time[:-1]) * (self.symbol_rate or 0)
        return time and self.length and time * self.length

    def timed_log(self):
        return [(self.symbols(time), db) for time, db in self.options["snr_trace"] if isinstance(time, str)]

    def lowest_esn0_db(self, row):
        """A row has only its mean, so a timed log is asked too."""
        steps = pairwise([*self.timed_log(), (math.inf, 0)])
        met = [db for (start, db), (end, _) in steps if start < row["end"] and end > row["start"]]
        if self.options["rayleigh"]:  # a fade may begin within the row, where it shows only in the next
            met += [later.get("esn0_db", -math.inf) for later in self.air if later["start"] >= row["end"]][:1]
        return min([row.get("esn0_db", math.inf), *met])

    def counted(self):
        """The transmissions of the blocks delivered, those abandoned and, if it ends stuck, all that have arrived."""
        epoch = max(row["epoch"] for row in self.air + self.requests)
        is_stuck = self.decisions[-1]["event"] != "delivered"
        return [
            row
            for row in self.air
            if row["block"] < len(self.deliveries) or row["epoch"] < epoch or (is_stuck and row["arrives"] <= self.end)
        ]

    def right_bits(self):
        return sum(row["bits"] for row in self.deliveries if row.get("bit_errors") == 0)

    def arrival(self, row):
        return row["end"] + self.forward - 1 if self.forward else row["arrives"]


def length_of(rows):
    return sum(row["end"] - row["start"] for row in rows)


def the_air_is_exclusive(run):
    assert run.air[0]["start"] >= 0
    gaps = [later["start"] - earlier["end"] for earlier, later in pairwise(run.air)]
    assert min(gaps, default=0) >= 0, "two transmissions overlap"
    assert run.summary["symbols_sent"] == sum(row["end"] - row["start"] for row in run.air)
    assert all(row["end"] - row["start"] == (run.length or row["end"] - row["start"]) for row in run.firsts.values())
    if run.symbol_rate:
        assert math.isclose(run.summary["air_seconds"] * run.symbol_rate, run.end)


def the_air_idles_only_for_a_reason(run):
    """It may wait for its source, at the limit of blocks in flight, or at `auto` rate while there is no signal."""
    may_be_starved = len(run.firsts) > min(1024, 2**24 // run.options["block_size"])
    if run.fill or may_be_starved:
        return
    for before, (earlier, later) in enumerate(pairwise(run.air), 1):
        if later["start"] > earlier["end"]:
            # The receiver stops granting on what it has heard, which is up to a round trip old.
            round_trip = later["start"] - later.get("asked_at", later["start"]) + later["arrives"] - later["end"]
            since = earlier["start"] - 2 * max(round_trip, later["start"] - earlier["end"])
            heard = [row for row in run.air[:before] if row["end"] >= since]
            lost_it = any(run.lowest_esn0_db(row) < NO_SIGNAL_DB for row in heard)
            assert run.length is None, "the air is idle at a fixed rate"
            assert lost_it, "the air is idle for no reason"


def deliveries_resume(run):
    """At `auto` rate, over a timed log whose last step is up to 0 dB or more, a block is delivered soon after it.

    Soon is a quarter of the time since the step before, eight round trips, and the air of 24T symbols for each block
    of the widest window.
    """
    log = run.timed_log()
    if run.length or len(log) < 3 or log[-2][1] < 0 or log[-3][1] >= log[-2][1]:
        return
    (fell, _), (returned, _), _ = log[-3:]
    flights = max((row["end"] - row["start"] for row in run.requests), default=0)
    flights += max(row["arrives"] - row["end"] for row in run.air)
    window = run.options["max_window"] * (24 * run.options["block_size"] + run.fill)
    due = returned + (returned - fell) / 4 + 8 * flights + window
    if run.end > due:
        assert any(returned <= row["end"] <= due for row in run.deliveries), "deliveries did not resume"


def cause_precedes_effect(run):
    for request in run.requests:
        assert run.back is None or abs(request["end"] - request["start"] - run.back) <= 1, "a request's flight"
    landed = {(r["epoch"], r["start"]): r["end"] for r in run.requests if r["event"] == "repair_request"}
    begun = {r["epoch"]: r["end"] for r in run.requests if r["event"] != "repair_request"}
    for earlier, row in pairwise(run.air) if run.back is not None else ():
        if earlier["event"] == "first" and (row["event"] == "repair" or row["epoch"] > earlier["epoch"]):
            landing = landed[row["epoch"], row["asked_at"]] if row["event"] == "repair" else begun[row["epoch"]]
            assert earlier["start"] < landing, "the transmitter went on although it had the request"
    repaired = {}
    for row in run.air:
        assert row["start"] >= begun.get(row["epoch"], 0), "an epoch begins before its request has come"
        assert row["start"] >= (row["block"] + 1) * run.fill - 1e-6, "a block is sent before it is offered"
        assert row["arrives"] >= row["end"] + (run.forward or 0) - 1
        if row["event"] == "repair":
            assert row["start"] >= landed[row["epoch"], row["asked_at"]], "a repair comes before its request could"
            repaired[row["epoch"], row["block"]] = row
    for row in run.decisions:
        key = (row["epoch"], row["block"])
        time = row["end" if row["event"] == "delivered" else "start"]
        used = [run.firsts[key]] if row["event"] in ("delivered", "repair_request") else []
        if row["event"] == "delivered" and key in repaired:
            used.append(repaired[key])
        if row["event"] == "repair_request" or (row["event"] == "delivered" and not (row["flagged"] or run.checked)):
            used.append(run.firsts[row["epoch"], row["block"] + run.options["window"] - 1])
        assert all(time >= run.arrival(sent) for sent in used), "a decision comes before its symbols"


def idle_air_is_seen(run):
    sent_by_the_end = sum(max(min(row["end"], run.end) - row["start"], 0) for row in run.air)
    assert sent_by_the_end + run.summary["idle_symbols"] == run.end, "air time is neither sent nor idle"


def symbols_are_conserved(run):
    bits = sum(row["bits"] for row in run.deliveries)
    assert run.summary["bits"] == bits
    if bits:
        assert round(bits / run.summary["effective_rate"]) == length_of(run.counted()), "symbols are not charged"
        assert math.isclose(run.summary["correct_rate"] * bits, run.summary["effective_rate"] * run.right_bits())


def one_set_of_symbols(run):
    """The SNR heard is that of the symbols that R̃ charges. Rows have it to three decimals."""
    heard = [row for row in run.counted() if row["arrives"] <= run.end]
    if run.summary["heard_esn0_db"] is None or not heard:
        return
    mean = sum(row["esn0_db"] * (row["end"] - row["start"]) for row in heard) / length_of(heard)
    assert abs(run.summary["heard_esn0_db"] - mean) < 1e-3, "the SNR heard is that of other symbols"
    # log2(1 + SNR) is convex in dB, so it is at least that of each row's mean.
    least = sum(math.log2(1 + 10 ** (row["esn0_db"] / 10)) * (row["end"] - row["start"]) for row in heard)
    assert run.summary["gaussian_capacity"] > 0.999 * least / length_of(heard), "the capacity is that of other symbols"


def one_goodput(run):
    if not run.symbol_rate or (run.summary["packets"] or {}).get("expired"):  # rows do not show a late packet
        return
    right = [row for row in run.deliveries if row.get("bit_errors") == 0]
    deadline = run.options["deadline"]
    limit = math.inf if deadline is None else run.symbols(deadline)
    if limit is None:  # it is in blocks, and blocks vary: all that is known is that late blocks are flagged
        least = sum(row["bits"] for row in right if not row["flagged"])
        most = run.right_bits()
    else:
        least = most = sum(row["bits"] for row in right if row["end"] - row["start"] <= limit + 1e-6)
    bits = round(run.summary["goodput_bps"] * run.end / run.symbol_rate)
    assert least <= bits <= most, "goodput is not the bits that were right and in time"


def blocks_are_conserved(run):
    assert [row["block"] for row in run.deliveries] == list(range(len(run.deliveries)))
    assert all(earlier["end"] <= later["end"] for earlier, later in pairwise(run.deliveries))
    sent = {block for _, block in run.firsts}
    assert len(sent) == len(run.deliveries) + run.summary["undelivered_blocks"], "blocks have vanished"


def shannon(run):
    """The look-ahead helps the last blocks and is not counted, so a short run may pass the capacity of its own."""
    counted = run.counted()
    heard = [row for row in run.air if row["arrives"] <= run.end]
    ahead = length_of(heard) - length_of(row for row in counted if row["arrives"] <= run.end)
    capacity = (run.summary["capacity"] or 0) * length_of(counted) + BITS.get(run.options["modulation"], 10) * ahead
    assert run.right_bits() <= capacity, "more than the capacity of all that was heard"
    if len(run.deliveries) < 10 * run.options["window"]:
        return
    assert (run.summary["share_of_capacity"] or 0) <= 1, "above capacity"
    rate = run.summary["correct_rate"]
    if rate and run.summary["ebn0_db"] is not None:
        efficiency = 2 * rate if run.options["modulation"] == "bpsk" else rate  # bits in two real dimensions
        spent = run.summary["ebn0_db"]
        if run.length and not run.options["snr_trace"]:  # it is a setting, at the nominal rate
            if run.options["rayleigh"]:  # and a few draws may be well above their mean
                return
            spent += 10 * math.log10(run.options["block_size"] / run.length / run.summary["effective_rate"])
        assert spent > 10 * math.log10((2**efficiency - 1) / efficiency), "below the Shannon limit"


def the_deadline_holds(run):
    deadline = run.options["deadline"]
    if deadline is None:
        return
    limit = run.symbols(deadline)
    if limit is not None:
        assert all(row["end"] - row["start"] <= limit + 1e-6 for row in run.deliveries if not row["flagged"]), "late"
    clock, bound = ("air_ms", 1000 * float(deadline[:-1])) if isinstance(deadline, str) else ("blocks", deadline)
    assert (run.summary[f"latency_{clock}"]["max"] or 0) <= float(f"{bound:.3g}"), "late"


def latency_is_that_of_the_rows(run):
    first_sent = {block: row["start"] for (_, block), row in reversed(run.firsts.items())}
    for row in run.deliveries:
        offered = row["block"] * run.fill if run.fill else first_sent[row["block"]]
        assert abs(row["start"] - offered) <= 1, "a latency starts at the wrong time"
    if run.options["deadline"] is None and all(row["bits"] for row in run.deliveries) and run.deliveries:
        longest = max(row["end"] - row["start"] for row in run.deliveries)
        if run.symbol_rate:
            assert math.isclose(run.summary["latency_air_ms"]["max"], 1000 * longest / run.symbol_rate, rel_tol=0.005)
        if run.length and not run.fill:
            assert math.isclose(run.summary["latency_blocks"]["max"], longest / run.length, rel_tol=0.0051)


LAWS = (
    the_air_is_exclusive,
    the_air_idles_only_for_a_reason,
    deliveries_resume,
    cause_precedes_effect,
    idle_air_is_seen,
    symbols_are_conserved,
    one_set_of_symbols,
    one_goodput,
    blocks_are_conserved,
    shannon,
    the_deadline_holds,
    latency_is_that_of_the_rows,
)


def audit(rows, summary, *, real_data=False, laws=LAWS):
    run = Run(rows, summary, real_data)
    for law in laws:
        law(run)


def every_packet_has_a_fate(fates, summary):
    """`fates` are the rows of --packet-log: over TCP, those of both ends."""
    for direction, figures in (("forward", summary["packets"]), ("reply", summary["packets"]["replies"])):
        rows = [row for row in fates if row["direction"] == direction]
        count = Counter()
        for row in rows:
            count[row["fate"]] += row["packets"]
        assert figures["offered"] == count.total(), "a packet has no fate, or two"
        assert figures["lost"] == count["lost"] + count["expired"] + count["refused"]
        for fate in ("delivered", "dropped", "expired", "refused"):
            assert (figures[fate] or 0) == count[fate], fate
        delivered = [row for row in rows if row["fate"] == "delivered"]
        assert round(figures["goodput_bps"] * summary["seconds"]) == 8 * sum(row["bytes"] for row in delivered)
        if delivered:
            longest = max(row["ended_s"] - row["offered_s"] for row in delivered)
            assert math.isclose(figures["latency_ms"]["max"], 1000 * longest, rel_tol=0.006, abs_tol=0.01)


def the_parts_add_up(intervals, summary):
    """`intervals` are the rows of --stats."""
    counted = "blocks bits bit_errors block_errors flagged_blocks missed_deadlines undelivered_blocks symbols_sent"
    for name in (
        *counted.split(),
        "extensions",
        "resyncs",
        "retransmissions",
        "repairs",
        "air_seconds",
        "idle_symbols",
    ):
        assert math.isclose(sum(row[name] or 0 for row in intervals), summary[name] or 0), name
    if summary["air_seconds"]:
        good_bits = sum((row["goodput_bps"] or 0) * row["air_seconds"] for row in intervals if row["air_seconds"])
        # Blocks that leave together may be split between two rows, of which the second then takes no time.
        instant_bits = sum(row["bits"] for row in intervals if not row["air_seconds"])
        assert -1e-3 <= summary["goodput_bps"] * summary["air_seconds"] - good_bits <= instant_bits + 1e-3, "goodput"


if __name__ == "__main__":
    timeline = read_rows(sys.argv[1])
    figures = json.loads(Path(sys.argv[2]).read_text())
    audit(
        timeline,
        figures,
        real_data=any(row.get("bits", 0) != figures["config"]["block_size"] for row in timeline if "bits" in row),
    )
    print(f"{len(timeline):,} rows obey all {len(LAWS)} laws that one run can show")
