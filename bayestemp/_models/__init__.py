"""A folder for each model, behind the interface in `base.py`. `registry.py` lists them."""
