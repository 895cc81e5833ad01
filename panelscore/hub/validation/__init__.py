"""Holds submissions to the hub's config, under the names and in the order of the checks of hubValidations."""
