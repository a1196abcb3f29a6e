"""The checks, in the order in which each one clears the way for the next."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from bayestemp._core.progress import progress
from bayestemp._core.variables import PRCP, TEMPERATURES, Variable
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import Findings
from bayestemp._input.screening import basic, other_units
from bayestemp._input.screening.comparisons import compare_with_neighbours
from bayestemp._input.screening.gauges.screen import screen_gauges
from bayestemp._input.screening.neighbours import Neighbours, mean_anomalies
from bayestemp._input.screening.positions import refuse_winters_in_the_tropics
from bayestemp._input.screening.twins import merge_amounts, merge_thermometers


def screen_network(network: NetworkArrays, findings: Findings, *, unit_given: bool = False) -> None:
    """Screen the network in place. `unit_given` is whether the user named precipitation's."""
    with progress("Screening"):
        if PRCP not in network.values:
            _screen_thermometers(network, findings)
            return
        with _part(network, TEMPERATURES, findings) as thermometers:
            twins = _screen_thermometers(thermometers, findings) if len(thermometers.ids) else []
        with _part(network, (PRCP,), findings) as gauges:
            has_thermometer = np.isin(gauges.ids, network.ids[network.reported().any(1)])
            screen_gauges(gauges, has_thermometer, findings, unit_given=unit_given)
        for pair in twins:
            kept, twin = network.stations.index.get_indexer(list(pair))
            merge_amounts(network, kept, twin, findings)


def _screen_thermometers(network: NetworkArrays, findings: Findings) -> list[tuple[str, str]]:
    """Return the ids of the stations that were merged, in pairs."""
    basic.refuse_swapped_columns(network)
    other_units.check_impossible_heat(network, findings)
    basic.drop_out_of_range(network, findings)
    basic.drop_stuck_runs(network, findings)
    basic.drop_inverted_days(network, findings)
    refuse_winters_in_the_tropics(network)
    neighbours = Neighbours(network, mean_anomalies(network))
    other_units.check_against_neighbours(network, neighbours, findings)
    twins = merge_thermometers(network, neighbours, findings)
    compare_with_neighbours(network, neighbours, findings)
    return twins


@contextmanager
def _part(
    network: NetworkArrays, variables: tuple[Variable, ...], findings: Findings
) -> Iterator[NetworkArrays]:
    """Lend the network that these variables would make alone, so that no other sways their checks.

    Values that the readers dropped count, as they do towards the whole network's stations and days.
    """
    reported, dropped = network.reported(variables), findings.dropped()
    dropped = dropped[dropped["variable"].isin([variable.name for variable in variables])]
    rows = reported.any(1) | network.stations.index.isin(dropped["station"])
    dropped_days = dropped["date"].to_numpy().astype("M8[D]").astype(int) - network.days.first
    days = np.r_[np.flatnonzero(reported.any(0)), dropped_days]
    span = slice(int(days.min()), int(days.max()) + 1) if len(days) else slice(0, 0)
    values = {variable: network.values[variable][rows, span] for variable in variables}
    yield NetworkArrays(network.stations[rows], network.days[span], values)
    for variable in variables:
        network.values[variable][rows, span] = values[variable]
