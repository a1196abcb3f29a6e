"""Let the demo, the pages and the notebooks share their chains: each posterior is sampled once."""

from pathlib import Path

import joblib

from bayestemp._fit import chains


def remember_chains(folder, patch=setattr):
    """The key is all that the sampler is given, however the network and the DEM were read."""
    sample = chains._in_parallel

    def once(jobs, workers):
        jobs = list(jobs)
        path = Path(folder, joblib.hash([joblib.hash(x) for _, given, _ in jobs for x in given]))
        if not path.exists():
            joblib.dump(list(sample(jobs, workers)), path)
        yield from joblib.load(path)

    patch(chains, "_in_parallel", once)
