"""Run in Anduryl's own environment: time its item robustness, up to 2 left out, with an optimised global cutoff.

Prints JSON: the best of three times in seconds, without reading the files, and each subset with its SA and information.
"""

import json
import sys
import time
import warnings
from pathlib import Path

import anduryl


def main(answers: Path) -> None:
    warnings.simplefilter("ignore")
    times = []
    for _ in range(3):
        project = anduryl.Project()
        project.io.load_excalibur(answers, answers.with_suffix(".rls"))
        start = time.perf_counter()
        project.calculate_item_robustness(weight_type="global", overshoot=0.1, max_exclude=2, alpha=None)
        times.append(time.perf_counter() - start)
    table = project.main_results.item_robustness
    rows = [(excluded, float(sa), float(information)) for excluded, (_, information, sa) in table.items()]
    print(json.dumps({"seconds": min(times), "rows": rows}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
