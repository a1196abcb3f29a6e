"""Precipitation: its headings, cells, units and codes, which are not those of temperature."""
