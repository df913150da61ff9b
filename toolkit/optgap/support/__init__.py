"""Errors, files, compilation and progress: what every other part needs."""
