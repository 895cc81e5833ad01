"""The results of a study as callers get them: the data of `models`, with its tables."""
