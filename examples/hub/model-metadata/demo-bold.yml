team_abbr: demo
model_abbr: bold
methods: Synthetic. Its intervals are too narrow.
designated_model: true
