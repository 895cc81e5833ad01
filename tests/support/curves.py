"""Synthetic answers to quantities in every form."""

import numpy as np

from panelscore.studies.models.panel import Panel


def normal(mean, sd):
    return {"family": "normal", "mean": mean, "sd": sd}


def lognormal(mu, sigma):
    return {"family": "lognormal", "mu": mu, "sigma": sigma}


def histogram(edges, probabilities):
    return {"family": "histogram", "edges": edges, "probabilities": probabilities}


def answer(form, centre, width, levels):
    """An answer above 0 in one of 8 forms. `width` is below 0.5, and relative to the centre."""
    a, b, c, d = (centre * np.exp(width * np.array([-2, -0.5, 0.5, 2]))).tolist()
    return [
        (centre * np.exp(width * np.linspace(-2, 2, levels))).tolist(),
        histogram([a, b, c, d], [0.3, 0.5, 0.2]),
        histogram([None, a, b, c, d, None], [0.1, 0.4, 0, 0.48, 0.02]),
        normal(centre, centre * width),
        lognormal(float(np.log(centre)), width),
        {"family": "uniform", "lower": a, "upper": d},
        {"family": "quantiles", "levels": [0.2, 0.4, 0.9], "values": [b, b, d], "lower": a},
        {"family": "point", "value": centre},
    ][form]


def mixed_panel(seed, experts=5, items=6, forms=8, skip=0.1):
    """The last two items are targets. Some have a log scale, a bound or levels of their own."""
    rng, questions = np.random.default_rng(seed), []
    for i in range(items):
        truth = float(10 * np.exp(rng.normal(0, 0.4))) if i < items - 2 else None
        questions.append({"id": f"q{i}", "realization": truth, "scale": "log" if (i + seed) % 3 == 2 else "uniform"})
    questions[0]["lower"], questions[1]["quantile_levels"] = 0.0, [0.1, 0.25, 0.75, 0.9]

    def assessments():
        for item in questions:
            centre, levels = float(10 * np.exp(rng.normal(0, 0.3))), len(item.get("quantile_levels", "abc"))
            if rng.random() >= skip:
                yield item["id"], answer(rng.integers(forms), centre, rng.uniform(0.1, 0.45), levels)

    people = [{"id": f"e{e}", "user_weight": e % 4, "assessments": dict(assessments())} for e in range(experts)]
    return Panel.model_validate({"items": questions, "experts": people})
