"""Let the notebooks share their fits: each distinct call of `bt.fit` is made once, and stored."""

import inspect
from pathlib import Path

import bayestemp as bt
from bayestemp._ensemble.digest import digest


def remember_fits(folder):
    fit = bt.fit

    def once(*args, **options):
        call = inspect.signature(fit).bind(*args, **options)
        call.apply_defaults()
        values = {name: getattr(value, "variable", value) for name, value in call.arguments.items()}
        path = Path(folder, f"{digest(values)}.nc")
        if path.exists():
            return bt.load(path)
        made = fit(*args, **options)
        made.save(path)
        return made

    bt.fit = once
