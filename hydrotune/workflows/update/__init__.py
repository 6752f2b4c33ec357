"""The routine of a model in service: store new observations, settle the forecasts made for them, and forecast again."""
