"""The report of a comparison study."""
