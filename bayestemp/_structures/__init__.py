"""The two ways in which fields and weather make temperature: the paper's, and terrain's."""
