"""This module defines the kinds of figure that a sweep's results can be drawn as."""

ERROR_RATES = ("ber", "bler", "fer")
RATES = "rates"  # all three on one axis
ON_AIR = ("goodput", "air-latency")  # these need a symbol rate
GROUPS = {"all": (*ERROR_RATES, "rate", "latency", "iterations"), "errors": ERROR_RATES}
DIAGNOSTICS = ("bursts", "blocks", "model")  # these need the frames, and not only their totals
TRADEOFF = "tradeoff"  # this and the next need no axis of SNR
LATENCY_CDF = "latency-cdf"  # this also takes timelines and packet logs
PLOT_KINDS = (*GROUPS, RATES, *GROUPS["all"], *ON_AIR, TRADEOFF, LATENCY_CDF, *DIAGNOSTICS)
