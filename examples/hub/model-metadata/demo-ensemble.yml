team_abbr: demo
model_abbr: ensemble
methods: The blend of the designated models.
designated_model: false
