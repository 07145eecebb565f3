"""How far to trust the forecasts: what the service would have said in the past, against what followed."""
