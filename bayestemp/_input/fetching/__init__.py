"""Downloads of stations and terrain."""
