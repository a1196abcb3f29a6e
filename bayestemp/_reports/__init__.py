"""Results that show themselves: in a notebook, as figures, and as one HTML page."""
