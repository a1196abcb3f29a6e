"""Tests; shared helpers live in modules beside the test files."""
