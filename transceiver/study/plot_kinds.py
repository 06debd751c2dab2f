"""The kinds of figure that a sweep's results can be drawn as."""

ERROR_RATES = ("ber", "bler", "fer")
ON_AIR = ("goodput", "air-latency")  # these need a symbol rate
GROUPS = {"all": (*ERROR_RATES, "rate", "latency", "iterations"), "errors": ERROR_RATES}
DIAGNOSTICS = ("bursts", "model")
PLOT_KINDS = (*GROUPS, *GROUPS["all"], *ON_AIR, *DIAGNOSTICS)
