"""From a climate model's files to a scenario."""
