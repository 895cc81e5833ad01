"""Which weights forecast best: the table of docs/evidence.md, from the 49 studies."""

from collections.abc import Iterator, Mapping
from statistics import fmean, geometric_mean

from benchmarks.harness import Measurement, shared_data
from panelscore.studies.files import read_folder
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.models.weighting_comparison import ComparedWeighting
from panelscore.studies.weighting_comparison import compare_weightings

# Each pool's row in every study, by the pool's label and the study's name.
Results = dict[str, dict[str, ComparedWeighting]]


def run() -> Iterator[Measurement]:
    results = compare({name: imported.panel for name, imported in read_folder(shared_data() / "delft").items()})
    print(f"\n{table(results)}\n")
    yield from targets(results)


def compare(panels: Mapping[str, Panel]) -> Results:
    settings, results = Settings(test="chi2", weighting="equal", recalibrate=True), Results()
    for name, panel in panels.items():
        for row in compare_weightings(panel, settings, with_own=True).weightings:
            results.setdefault("Recalibrated equal weights" if row.name == "own" else row.label, {})[name] = row
    return results


def table(results: Results) -> str:
    equal = geometric_mean(row.combined_score for row in results["Equal weights"].values())
    lines = [
        ["Pool", "Loss", "Studies won", "Worst study", "Coverage", "Combined score"],
        ["---", "---:", "---:", "---", "---:", "---:"],
    ]
    for label, rows in results.items():
        ratios = {name: row.loss_ratio or 1.0 for name, row in rows.items()}
        worst = max(ratios, key=ratios.__getitem__)
        against_equal = [str(sum(ratio < 1 for ratio in ratios.values())), f"{ratios[worst]:.2f} ({worst})"]
        lines.append(
            [
                label,
                f"{geometric_mean(ratios.values()):.3f}",
                *(["", ""] if label == "Equal weights" else against_equal),
                f"{fmean(row.coverage for row in rows.values()):.2f}",
                f"{geometric_mean(row.combined_score for row in rows.values()) / equal:.2f}",
            ]
        )
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def targets(results: Results) -> Iterator[Measurement]:
    rows = results["Recalibrated skill weights"].values()
    ratios = [row.loss_ratio or 1.0 for row in rows]
    yield Measurement(
        "left-one-out loss of recalibrated skill weights, against equal weights",
        geometric_mean(ratios),
        at_most=0.92,
        note=f"lower in {sum(ratio < 1 for ratio in ratios)} of {len(ratios)} studies",
    )
    yield Measurement("coverage of their outer interval", fmean(row.coverage for row in rows), unit="", at_least=0.85)
