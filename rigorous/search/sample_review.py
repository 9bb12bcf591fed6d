"""Logging before a search on samples and consistency checks after it, for every goal."""

from rigorous.certificate.parts import ProofFamily, collect_samples
from rigorous.conley.enclosure.from_data import Observations
from rigorous.numerics.systems.samples import DataSystem
from rigorous.runtime.progress import logger
from rigorous.search.screening.remarks import describe_source, format_remark


def log_samples(system: DataSystem) -> None:
    """Log what was read for `system`, and warn of each of its notes."""
    logger.info("read %s", describe_source(system))
    for note in system.notes:
        logger.warning("note: %s", note)


def review_samples(system: DataSystem, families: list[ProofFamily]) -> str:
    """Return the remark on the validation of `families` against the held-out samples of `system`.

    Raises:
        NotProved: If samples that different families use contradict the stated bounds.
    """
    if len(families) > 1:
        contradiction = Observations(system).find_contradiction(collect_samples(families))
        if contradiction:
            raise contradiction
    counts = [part.held_out for family in families for part in family]
    hit_count, tested_count = map(sum, zip(*counts, strict=True))
    return format_remark(system, hit_count, tested_count)
