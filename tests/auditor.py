"""Checks a run against the laws of the timeline, from its rows and its summary. It uses nothing of the product.

python tests/auditor.py TIMELINE SUMMARY
"""

import csv
import json
import math
import sys
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

BITS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8, "1024qam": 10}


def read_rows(name):
    lines = Path(name).read_text().splitlines()
    if not str(name).endswith(".csv"):
        return list(map(json.loads, lines))
    return [{k: v if k == "event" else json.loads(v) for k, v in row.items() if v} for row in csv.DictReader(lines)]


class Run:
    def __init__(self, rows, summary, real_data=False):
        self.summary, self.options = summary, summary["config"]
        self.air = sorted((r for r in rows if r["event"] in ("first", "repair")), key=lambda r: r["start"])
        self.firsts = {(r["epoch"], r["block"]): r for r in self.air if r["event"] == "first"}
        self.requests = [r for r in rows if r["event"] in ("repair_request", "resync", "retransmit")]
        self.deliveries = [r for r in rows if r["event"] == "delivered"]
        self.decisions = [r for r in rows if r["event"] not in ("first", "repair")]
        last = self.decisions[-1]
        self.end = last["end"] if last["event"] == "delivered" else last["start"]

        options, size = self.options, self.options["block_size"]
        self.symbol_rate, self.length = options["symbol_rate"], None
        if options["rate"] != "auto":
            self.length = math.ceil(round(size / Fraction(options["rate"])) / BITS[options["modulation"]])
        self.checked = real_data or options["recovery"] == "repeat"
        payload = (size - 32) // 8 * 8 if self.checked else size
        self.fill = payload * (self.symbol_rate or 0) / (options["bitrate"] or math.inf)
        # Each is None where it is in blocks, and blocks vary.
        self.back, whole = self.symbols(options["feedback_delay"] or 0), self.symbols(options["round_trip"] or 0)
        if options["round_trip"] and options["feedback_delay"] is None:
            self.back = whole and whole / 2
        self.forward = whole and whole - self.back

    def symbols(self, time):
        if isinstance(time, str):
            return float(time[:-1]) * (self.symbol_rate or 0)
        return time and self.length and time * self.length

    def arrival(self, row):
        return row["end"] + self.forward - 1 if self.forward else row["arrives"]


def the_air_is_exclusive(run):
    assert run.air[0]["start"] >= 0
    gaps = [later["start"] - earlier["end"] for earlier, later in pairwise(run.air)]
    assert min(gaps, default=0) >= 0, "two transmissions overlap"
    assert run.summary["symbols_sent"] == sum(row["end"] - row["start"] for row in run.air)
    assert run.fill or not any(gaps), "the air is idle for no reason"
    assert all(row["end"] - row["start"] == (run.length or row["end"] - row["start"]) for row in run.firsts.values())
    if run.symbol_rate:
        assert math.isclose(run.summary["air_seconds"] * run.symbol_rate, run.end)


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
        key, time = (row["epoch"], row["block"]), row["end" if row["event"] == "delivered" else "start"]
        used = [run.firsts[key]] if row["event"] in ("delivered", "repair_request") else []
        if row["event"] == "delivered" and key in repaired:
            used.append(repaired[key])
        if row["event"] == "repair_request" or (row["event"] == "delivered" and not (row["flagged"] or run.checked)):
            used.append(run.firsts[row["epoch"], row["block"] + run.options["window"] - 1])
        assert all(time >= run.arrival(sent) for sent in used), "a decision comes before its symbols"


def symbols_are_conserved(run):
    bits, options = sum(row["bits"] for row in run.deliveries), run.options
    assert run.summary["bits"] == bits
    if not bits:
        return
    uncharged = run.summary["symbols_sent"] - round(bits / run.summary["effective_rate"])
    epoch = max(row["epoch"] for row in run.air + run.requests)
    ahead = [row for (e, block), row in run.firsts.items() if e == epoch and block >= len(run.deliveries)]
    heard = [row for row in ahead if row["arrives"] <= run.end]
    if run.decisions[-1]["event"] != "delivered":  # it is stuck
        ahead = ahead[len(heard) :]
    elif len(heard) > options["max_window"] + options["failures"] - 2:
        ahead = heard[: options["window"] - 1] + ahead[len(heard) :]
    assert uncharged == sum(row["end"] - row["start"] for row in ahead), "symbols are not charged"
    correct = sum(row["bits"] for row in run.deliveries if row.get("bit_errors") == 0)
    assert math.isclose(run.summary["correct_rate"] * bits, run.summary["effective_rate"] * correct)


def blocks_are_conserved(run):
    assert [row["block"] for row in run.deliveries] == list(range(len(run.deliveries)))
    assert all(earlier["end"] <= later["end"] for earlier, later in pairwise(run.deliveries))
    sent = {block for _, block in run.firsts}
    assert len(sent) == len(run.deliveries) + run.summary["undelivered_blocks"], "blocks have vanished"


def shannon(run):
    assert (run.summary["share_of_capacity"] or 0) <= 1, "above capacity"
    if (rate := run.summary["correct_rate"]) and run.summary["ebn0_db"] is not None:
        efficiency = 2 * rate if run.options["modulation"] == "bpsk" else rate  # bits in two real dimensions
        spent = run.summary["ebn0_db"]
        if run.length and not run.options["snr_trace"]:  # it is a setting, at the nominal rate
            spent += 10 * math.log10(run.options["block_size"] / run.length / run.summary["effective_rate"])
        assert spent > 10 * math.log10((2**efficiency - 1) / efficiency), "below the Shannon limit"


def the_deadline_holds(run):
    if (deadline := run.options["deadline"]) is None:
        return
    if (limit := run.symbols(deadline)) is not None:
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
    cause_precedes_effect,
    symbols_are_conserved,
    blocks_are_conserved,
    shannon,
    the_deadline_holds,
    latency_is_that_of_the_rows,
)


def audit(rows, summary, *, real_data=False, laws=LAWS):
    run = Run(rows, summary, real_data)
    for law in laws:
        law(run)


def the_parts_add_up(intervals, summary):
    """`intervals` are the rows of --stats."""
    counted = "blocks bits bit_errors block_errors flagged_blocks missed_deadlines undelivered_blocks symbols_sent"
    for name in (*counted.split(), "extensions", "resyncs", "retransmissions", "repairs", "air_seconds"):
        assert math.isclose(sum(row[name] or 0 for row in intervals), summary[name] or 0), name


if __name__ == "__main__":
    timeline, figures = read_rows(sys.argv[1]), json.loads(Path(sys.argv[2]).read_text())
    audit(
        timeline,
        figures,
        real_data=any(row.get("bits", 0) != figures["config"]["block_size"] for row in timeline if "bits" in row),
    )
    print(f"{len(timeline):,} rows obey all {len(LAWS)} laws that one run can show")
