from bayestemp._input.findings import Findings
from bayestemp._input.reading.content import Content


def settle_depths(contents: list[Content], asked: str | None, findings: Findings) -> None:
    for content in contents:
        for batch in content.amounts:
            batch.unit = batch.unit or asked or "mm"
