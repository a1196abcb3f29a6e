"""The checks, in the order in which each one clears the way for the next."""

from bayestemp._core.progress import progress
from bayestemp._input.findings import Findings
from bayestemp._input.records import Records
from bayestemp._input.screening import basic, other_units
from bayestemp._input.screening.comparisons import compare_with_neighbours
from bayestemp._input.screening.neighbours import Neighbours
from bayestemp._input.screening.positions import refuse_winters_in_the_tropics
from bayestemp._input.screening.twins import merge_twins


def screen_records(records: Records, findings: Findings) -> None:
    """Screen the records in place."""
    with progress("Screening"):
        basic.refuse_swapped_columns(records)
        other_units.check_impossible_heat(records, findings)
        basic.drop_out_of_range(records, findings)
        basic.drop_stuck_runs(records, findings)
        basic.drop_inverted_days(records, findings)
        refuse_winters_in_the_tropics(records)
        neighbours = Neighbours(records)
        other_units.check_against_neighbours(records, neighbours, findings)
        merge_twins(records, neighbours, findings)
        compare_with_neighbours(records, neighbours, findings)
