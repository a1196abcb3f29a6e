"""The checks, in the order in which each one clears the way for the next."""

from bayestemp._core.progress import progress
from bayestemp._input.arrays import NetworkArrays
from bayestemp._input.findings import Findings
from bayestemp._input.screening import basic, other_units
from bayestemp._input.screening.comparisons import compare_with_neighbours
from bayestemp._input.screening.neighbours import Neighbours
from bayestemp._input.screening.positions import refuse_winters_in_the_tropics
from bayestemp._input.screening.twins import merge_twins


def screen_network(network: NetworkArrays, findings: Findings) -> None:
    """Screen the network in place."""
    with progress("Screening"):
        basic.refuse_swapped_columns(network)
        other_units.check_impossible_heat(network, findings)
        basic.drop_out_of_range(network, findings)
        basic.drop_stuck_runs(network, findings)
        basic.drop_inverted_days(network, findings)
        refuse_winters_in_the_tropics(network)
        neighbours = Neighbours(network)
        other_units.check_against_neighbours(network, neighbours, findings)
        merge_twins(network, neighbours, findings)
        compare_with_neighbours(network, neighbours, findings)
