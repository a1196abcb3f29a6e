"""One temperature for each member, place and day, however the work is split."""
