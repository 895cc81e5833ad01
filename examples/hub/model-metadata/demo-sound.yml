team_abbr: demo
model_abbr: sound
methods: Synthetic. Unbiased, with honest intervals.
designated_model: true
