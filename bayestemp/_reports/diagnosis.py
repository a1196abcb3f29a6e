"""Whether a fit's sampler converged, and whether its fields' intervals are honest."""

from functools import cached_property

import pandas as pd
from matplotlib.figure import Figure

from bayestemp._core.atomic import PathLike, check_writable
from bayestemp._core.progress import progress
from bayestemp._diagnostics import left_out, precipitation
from bayestemp._diagnostics.sampler import summary_table, tails_in_words
from bayestemp._diagnostics.trend import trend_maps
from bayestemp._fit.posterior import sampler_groups
from bayestemp._fit.result import Fit, as_fit
from bayestemp._gp.sampling import MAX_RHAT, MIN_ESS
from bayestemp._reports import diagnosis_figures, page

_SHOWN_PARAMETERS, _SHOWN_STATIONS = 8, 15
_PRIOR_DRAWS = 4000


def diagnose(fit: Fit | PathLike) -> "Diagnosis":
    """Check that the sampler converged, and predict each station's fields from the others.

    Parameters
    ----------
    fit : Fit or path

    Returns
    -------
    Diagnosis
        It prints as a plain verdict, and has tables, `figures`, `to_html` and `to_csv`.

    Examples
    --------
    >>> diagnosis = bt.diagnose("fit.nc")
    >>> print(diagnosis.verdict)
    The sampler converged...
    """
    return Diagnosis(as_fit(fit))


class Diagnosis:
    """What `diagnose` found.

    Attributes
    ----------
    predictions : pandas.DataFrame
        Each station's `estimate` of each field, and what the other stations `predicted`, with that
        prediction's `sd`, its `pit`, and the PIT as a normal score `z`.
    fields : pandas.DataFrame
        Each field's `rmse`, the coverage of its 50% and 90% intervals, and a `verdict`.
    stations : pandas.DataFrame
        The stations, worst first, each with the `field` that it fits worst.
    """

    predictions: pd.DataFrame
    fields: pd.DataFrame
    stations: pd.DataFrame

    def __init__(self, _fit: Fit) -> None:
        self._fit, self._groups = _fit, sampler_groups(_fit._contents, _PRIOR_DRAWS)
        self.predictions = pd.concat(
            map(left_out.predictions, _fit._contents.climates), ignore_index=True
        )
        self.fields = left_out.field_table(self.predictions)
        self.stations = left_out.station_table(self.predictions, _fit.stations)
        sampler = f"{_fit._convergence.verdict} {tails_in_words(self.summary)}"
        contents, self._of_gauges = _fit._contents, []
        few = [f for one in contents.climates if not one.is_network for f in one.stations.fields]
        self.fields.loc[self.fields["field"].isin(few), "verdict"] = left_out.UNTESTED
        self._lines = [sampler, *left_out.in_words(self.fields, self.stations)]
        if contents.precipitation:
            self._normals = precipitation.gauge_normals(contents.precipitation, self.predictions)
            self._of_gauges = [precipitation.in_words(contents, self._normals)]

    @property
    def converged(self) -> bool:
        """As `Fit.converged`."""
        return self._fit.converged

    @property
    def verdict(self) -> str:
        """What was found, and what to change, in a few sentences."""
        return "\n".join(self._lines + self._of_gauges)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """ArviZ's summary of the hyperparameters, with their 5% and 95% quantiles."""
        with progress("Summarising the chains"):
            return summary_table(self._fit._contents.climates, self._groups["posterior"])

    @cached_property
    def figures(self) -> dict[str, Figure]:
        """`rank`, `energy`, `prior_posterior`, `intervals`, `coverage`, `pit` and `stations`.

        A model with a trend adds its map, `trend`; precipitation adds `gauges` and `local_weather`.
        """
        draw, contents = diagnosis_figures, self._fit._contents
        figures = {
            "rank": draw.rank(self._groups, list(self._least_mixed.index)),
            "energy": draw.energy(self._groups),
            "prior_posterior": draw.prior_posterior(self._groups),
            "intervals": draw.intervals(self._groups),
            "coverage": draw.coverage(self.fields, self.predictions["field"].value_counts()),
            "pit": draw.pit(self.predictions),
            "stations": draw.stations(self.stations),
        }
        if contents.header.settings["climate"]["trend"]:
            figures["trend"] = draw.trend(*trend_maps(contents), self._fit.steps)
        if rain := contents.precipitation:
            figures["gauges"] = draw.gauges(self._normals, contents.header.wind_bearing)
            figures["local_weather"] = draw.local_weather(
                precipitation.local_weather(contents, rain)
            )
        return figures

    def to_html(self, path: PathLike) -> None:
        """Write the verdict, the tables and the figures as one self-contained page.

        Examples
        --------
        >>> bt.diagnose("fit.nc").to_html("diagnostics.html")
        """
        check_writable(path)
        formats = {"r_hat": ".3f", "ess_bulk": ".0f", "ess_tail": ".0f", "elevation": ".0f"}
        formats |= dict.fromkeys(["mean", "sd", "q05", "q95"], ".4g")
        formats |= {"cover50": ".0%", "cover90": ".0%", "z": "+.1f", "rms_z": ".2f"}
        formats |= {"year": "d", "month": "d", "size": "+.2f", "standard_error": ".2f"}
        worst = self.stations.head(_SHOWN_STATIONS).drop(columns=["lat", "lon"])
        worst.insert(0, "rank", worst.index + 1)
        tables = {
            "summary": self.summary.reset_index(),
            "least_mixed": self._least_mixed.reset_index(),
            "fields": self.fields,
            "steps": self._fit.steps,
            "stations": worst.assign(outlier=worst["outlier"].map({True: "yes", False: ""})),
        }
        laid_out = {name: page.table_of(frame, formats) for name, frame in tables.items()}
        limits = {"rhat": MAX_RHAT, "ess": MIN_ESS}
        with progress("Drawing the page"):
            html = self._render(whole=True, figures=self.figures, limits=limits, **laid_out)
        page.write_page(html, path)

    def to_csv(self, path: PathLike) -> None:
        """Write the table of `fields`.

        Examples
        --------
        >>> bt.diagnose("fit.nc").to_csv("fields.csv")
        """
        page.write_table(self.fields, path)

    def __repr__(self) -> str:
        return self.verdict

    def _repr_html_(self) -> str:
        return self._render(whole=False)

    @property
    def _least_mixed(self) -> pd.DataFrame:
        """Half for their R-hat, and the rest for their effective sample size."""
        by_rhat = self.summary.nlargest(_SHOWN_PARAMETERS // 2, "r_hat")
        rest = self.summary.drop(by_rhat.index).nsmallest(_SHOWN_PARAMETERS // 2, "ess_bulk")
        return pd.concat([by_rhat, rest])

    def _render(self, **content: object) -> str:
        verdicts = set(self.fields["verdict"])
        calibration = "close" if verdicts & {left_out.WIDE, left_out.UNTESTED} else "right"
        return page.render(
            "diagnosis.html",
            title=f"Diagnostics of the {self._fit.model} fit",
            fit=page.described(self._fit),
            lines=self._lines,
            of_gauges=self._of_gauges,
            converged=self.converged,
            calibration="wrong" if left_out.NARROW in verdicts else calibration,
            **content,
        )
