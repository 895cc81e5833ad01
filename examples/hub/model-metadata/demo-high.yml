team_abbr: demo
model_abbr: high
methods: Synthetic. It forecasts too high.
designated_model: true
