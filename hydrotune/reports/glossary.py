"""What the names on a forecaster's report mean."""

SCORE_MEANINGS = {
    "NSE": "Nash-Sutcliffe efficiency: 1 is perfect, and 0 is no better than the test period's mean flow.",
    "KGE": "Kling-Gupta efficiency, which weighs timing, spread and bias alike: 1 is perfect.",
    "RMSE, MAE": "The root mean square error, which stresses large misses, and the mean absolute error.",
    "MAPE": "The mean error as a percentage of the flow.",
    "miss, bias, peak error": "The forecast less the flow, so negative where the forecast was too low.",
    "in 90% band": "The share of flows inside the 90% interval, which should be about 90%.",
    "R²": "The squared correlation of forecasts and flows. It overlooks bias.",
    "within 20%": "The share of forecasts that were within a fifth of the flow.",
}
BASELINE_MEANINGS = {
    "persistence": "Repeats the last flow.",
    "climatology": "The training period's mean flow for the time of year.",
    "periodic-ar": "A simple seasonal method: a regression on the last flows, whose weights change through the year.",
}
PROBABILITY_MEANINGS = {
    "Brier score": "The mean squared error of the stated chances. Lower is better.",
    "skill": "The share of climatology's error that is gone: above 0 beats it, and 1 is perfect.",
    "when high": "The share of flows in the 90% band on the tenth of dates with the highest forecasts.",
    "log-NSE": "The NSE of the logarithms, which stresses low flows.",
    "KGE r, α, β": "Correlation, and the ratios of spread and of mean. Each is 1 at best.",
}
