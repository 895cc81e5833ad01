team_abbr: demo
model_abbr: baseline
methods: Synthetic. Honest about its large errors.
designated_model: false
