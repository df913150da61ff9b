"""mpmath intervals, the certificate format and its checker. Nothing here imports numba."""
