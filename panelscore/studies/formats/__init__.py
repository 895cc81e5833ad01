"""Studies from files and back: a module or package for each format, listed in `models.imports.FORMATS`."""
