"""The prover's description of its samples, printed after a verified result."""

import re
import textwrap

from rigorous.numerics.systems.samples import DataSystem

_WIDTH = 100


def describe_source(system: DataSystem) -> str:
    """Describe the samples of `system`, as in "151 pairs from column x of a.csv; maxima"."""
    count = len(system.samples)
    pairs = f"{count:,} pair{'s' * (count != 1)}"
    columns = f"column{'s' * (len(system.columns) > 1)} {', '.join(system.columns)}"
    if not system.columns or re.search("; columns? ", system.source):
        return f"{pairs} from {system.source}"
    return f"{pairs} from {columns} of {system.source}"


def format_remark(system: DataSystem, landed: int, tested: int) -> str:
    """Return the paragraph on `system` that reports `landed` hits among `tested` samples."""
    counts = f"{landed:,} of {tested:,} held-out samples"
    if system.lipschitz is None:
        test = (
            f"{counts} land in their images. Each fifth of the samples was held out in turn, and "
            "the images of the result's cells were built from the rest."
        )
    elif tested:
        test = (
            f"{counts} land in their images. They lie in the result's cells and are not in the "
            "certificate; their images are what c, η and the samples in it allow."
        )
    else:
        test = "The certificate stores every sample in its cells, so none could be held out."
    sentences = (f"Read {describe_source(system)}.", test)
    lines = [line for sentence in sentences for line in _wrap_indented(sentence)]
    return "\n".join(["From the prover, and not confirmed by the checker:", *lines])


def _wrap_indented(sentence: str) -> list[str]:
    return textwrap.wrap(
        sentence,
        _WIDTH,
        initial_indent="  ",
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
