"""Frames in; statistics, figures and pages out."""
