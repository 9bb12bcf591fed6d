"""Statistics of the boxes that a certificate's proofs of the kind `integration` enclose."""

from rigorous.report.aliases import Json, Rows
from rigorous.report.wording import format_range


def summarize_integrations(proofs: list[Json]) -> Rows:
    """Return table rows on the boxes, steps and settings of `proofs`."""
    boxes = [box for proof in proofs for box in proof["boxes"]]
    step_count = sum(len(box["steps"]) for box in boxes)

    def describe_setting(key: str, unit: str) -> str:
        solution = format_range([proof["settings"][key] for proof in proofs])
        jacobian = format_range([proof["settings"][f"jacobian_{key}"] for proof in proofs])
        return f"{solution}{unit} for the solutions, and {jacobian} for their derivatives"

    return [
        ("Boxes that are integrated", f"{len(boxes):,}, with the variational equation"),
        ("Taylor steps", f"{step_count:,} in all"),
        ("Order of the steps", describe_setting("order", "")),
        ("Precision of the steps", describe_setting("bits", " bits")),
    ]
