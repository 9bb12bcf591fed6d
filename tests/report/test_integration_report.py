"""The report of the proof `integration`, from a frozen certificate."""

from pathlib import Path

import numpy as np

from rigorous import checker
from rigorous.report.flows.solutions import PhaseSpace
from rigorous.report.loading import load_result

RELEASED = Path(__file__).parents[1] / "certificate" / "released" / "1"


def load_switching_result():
    data = (RELEASED / "proved-flow-integration-switching.json").read_bytes()
    return load_result(checker.verify_bytes(data, workers=1), data)


def test_the_evidence_gives_the_boxes_steps_and_settings():
    assert [text for _, text in load_switching_result().system.summarize_evidence()] == [
        "1, with the variational equation",
        "15 in all",
        "24 for the solutions, and 15 for their derivatives",
        "90 bits for the solutions, and 44 for their derivatives",
    ]


def test_the_latex_setting_states_both_conventions():
    *_, switching, singularity = load_switching_result().system.format_latex()
    assert "switching surfaces" in switching
    assert "limiting value" in singularity


def test_an_orbit_that_starts_on_a_removable_singularity_is_drawn_closed():
    result = load_switching_result()
    space = PhaseSpace(result.certificate["system"], result.system.coordinates)
    [solution] = space.integrate_orbits(result.certificate["claims"])
    assert np.allclose(solution.points[[0, -1]], [0, 2.527948], atol=1e-4)
