"""One module for each file format. Each turns plain text into that format, escaped."""
