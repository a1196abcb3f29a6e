"""One small reader per format, over one shared table layer."""
