"""Checks of the records: what is dropped, what is refused and what is only doubted."""
