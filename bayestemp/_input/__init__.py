"""Station records: fetched, read and screened."""
