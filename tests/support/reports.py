"""A synthetic study with every kind of item and answer."""

MIXED = {
    "name": "Every kind (synthetic)",
    "items": [
        {"id": "flow", "realization": 12, "unit": "m3/s"},
        {"id": "cost", "quantile_levels": [0.1, 0.5, 0.9]},
        {"id": "boil", "kind": "event", "realization": False},
        {"id": "breach", "kind": "event", "question": "Will the dike breach?"},
        {"id": "cause", "kind": "choice", "choices": ["piping", "overflow", "other"], "realization": "piping"},
        {"id": "place", "kind": "choice", "choices": ["north", "south"]},
        {"id": "void", "kind": "event", "realization": True, "annulled": True},
    ],
    "experts": [
        {
            "id": "Okafor",
            "assessments": {
                "flow": [8, 11, 15],
                "cost": [2, 4, 7],
                "boil": 0,
                "breach": 0,
                "cause": [0.5, 0.3, 0.2],
                "place": [0.8, 0.2],
                "void": 0.5,
            },
            "rationales": {"breach": "As Tanaka says, the <b>berm</b> is new."},
        },
        {
            "id": "Tanaka",
            "assessments": {
                "flow": {"family": "histogram", "edges": [None, 10, 15, 20], "probabilities": [0.2, 0.7, 0.1]},
                "cost": {"family": "lognormal", "mu": 1.2, "sigma": 0.4},
                "boil": 0.9,
                "breach": 0.3,
                "cause": [0.2, 0.2, 0.6],
            },
            "rationales": {"boil": "The clay is thin."},
        },
        {"id": "Brandt", "assessments": {"flow": [5, 10, 20], "boil": 0.4, "place": [0.4, 0.6]}},
    ],
}
