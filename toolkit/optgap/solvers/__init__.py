"""One module or folder per method, and the gateway that they all evaluate through."""
