"""The labels that say how far a forecast can be trusted. They fill the `protocol` column of every table."""

#: Nothing after the origin was seen.
CAUSAL = "causal"
#: The whole record was decomposed at once, as many papers do, so the inputs hold the future.
WHOLE_SERIES = "whole-series"
#: An audit's run of that protocol on the flows in random order. It names the run, and is no protocol.
SHUFFLED = f"{WHOLE_SERIES}-shuffled"
#: Observed weather stood in for forecasts of it.
OBSERVED_WEATHER = "observed-weather"
#: The dates forecast went into the model: into its training, its given parameters or a member's pretraining.
IN_SAMPLE = "in-sample"
#: Someone else's forecasts.
UNKNOWN = "unknown"

WHOLE_SERIES_WARNING = (
    "Whole-series protocol: the decomposition saw the future, so these scores are not forecast skill."
)
OBSERVED_WEATHER_WARNING = (
    "Protocol observed-weather: the real weather stood in for forecasts of it, so these scores are an upper bound."
)
WARNINGS = {
    WHOLE_SERIES: WHOLE_SERIES_WARNING,
    OBSERVED_WEATHER: OBSERVED_WEATHER_WARNING,
    IN_SAMPLE: "Protocol in-sample: given parameters or a pretrained member saw the test period, so these scores may flatter.",
}
