"""Fail on an import circle through a package's own `__init__`, which import-linter's contract on siblings lets pass."""

import sys
from graphlib import CycleError, TopologicalSorter

import grimp


def main() -> None:
    graph = grimp.build_graph("panelscore", "app", cache_dir=None)
    # The root loads the names that it offers only when they are used.
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules - {"panelscore"}}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        sys.exit(f"These imports make a circle: {' -> '.join(reversed(error.args[1]))}")


if __name__ == "__main__":
    main()
