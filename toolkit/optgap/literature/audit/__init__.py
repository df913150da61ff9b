"""Claimed results, held against proofs and records."""
