"""What is minimised: boxes, expressions, trigonometric sums, the radar family and file readers."""
