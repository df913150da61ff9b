"""The 1999 paper: its numbers, the runs that test them, and their report."""
