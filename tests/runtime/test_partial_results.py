"""What is kept when a limit stops the search, or the check does not finish."""

import json
from functools import partial

import pytest

import rigorous
from rigorous import prover
from rigorous.cli import main
from rigorous.core.errors import InputError, NotProved
from rigorous.goals.orbits.search import OrbitJob
from rigorous.runtime.progress import PartialResultEvent, get_listener, use_listener
from rigorous.search.jobs import Job, cover_parameter_box
from rigorous.search.partial_results import publish_partial_result
from tests.runtime.support import hold_memory
from tests.systems import make_henon, make_strategy

LOGISTIC = """
[system]
variables = ["x"]
map = ["3.83*x*(1 - x)"]
domain = [[0, 1]]
[method]
memory_limit = 0.1
[goal]
"""
ORBITS = LOGISTIC + 'kind = "periodic-orbits"\nmax_period = 5'
ENTROPY = LOGISTIC + 'kind = "entropy"\n'
FIXED_POINT = LOGISTIC + 'kind = "periodic-orbit"'


@pytest.fixture(autouse=True)
def empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


def search_until(fragment, then, problem, workers, scheduler):
    """The real search, which does `then` once it has posted a result that contains `fragment`."""
    forward = get_listener()

    def handle_event(event):
        forward(event)
        if isinstance(event, PartialResultEvent) and fragment in event.text:
            then()

    with use_listener(handle_event):
        return prover._search_with_workers(problem, workers, scheduler)


@pytest.fixture
def stop_at(monkeypatch):
    def install_stop(fragment, then=lambda: hold_memory(200)):
        supervised = prover.run_supervised
        monkeypatch.setattr(
            prover,
            "run_supervised",
            lambda call, *rest: supervised(
                partial(search_until, fragment, then, *call.args), *rest
            ),
        )

    return install_stop


def prove_file(text, *options):
    with open("p.toml", "w") as stream:
        stream.write(text)
    return main(["prove", "p.toml", "--workers", "1", "-q", *options])


def test_the_orbits_found_are_checked_and_written(stop_at, capsys):
    stop_at("3 orbits")
    assert prove_file(ORBITS, "-o", "out.json", "--json") == 0
    output = capsys.readouterr()
    assert [claim["period"] for claim in rigorous.verify("out.json").claims] == [1, 1, 2]
    assert "memory limit" in output.err
    assert "period above 2" in output.err
    assert "period above 2" in json.loads(output.out)["incomplete"]


def test_a_finished_search_is_not_called_incomplete():
    assert rigorous.prove(FIXED_POINT, workers=1).incomplete is None


def test_the_bound_found_is_returned(stop_at):
    stop_at("entropy")
    proof = rigorous.prove(ENTROPY, workers=1)
    assert proof.claims[0]["kind"] == "entropy"
    assert "higher bound" in proof.incomplete


def test_a_bound_below_the_target_is_carried_by_the_failure(stop_at):
    stop_at("entropy")
    with pytest.raises(NotProved, match=r"below goal\.at_least") as caught:
        rigorous.prove(ENTROPY + "at_least = 0.6", workers=1)
    assert rigorous.verify(caught.value.partial).claims[0]["kind"] == "entropy"


def test_a_bound_below_the_target_has_status_1_and_replaces_no_file(stop_at, capsys, tmp_path):
    stop_at("entropy")
    for written in ("out.json", "partial-1-out.json"):
        assert prove_file(ENTROPY + "at_least = 0.6", "-o", "out.json") == 1
        output = capsys.readouterr()
        assert output.out == ""
        assert output.err.startswith("Not proved")
        assert output.err.endswith(f"written to {written}\n")
        assert rigorous.verify(tmp_path / written)


def test_with_nothing_found_there_is_nothing_to_keep(stop_at):
    stop_at("")
    with pytest.raises(NotProved, match="memory limit") as caught:
        rigorous.prove(ORBITS, workers=1)
    assert caught.value.partial is None


def test_what_was_found_survives_a_fault_of_the_cluster(stop_at, capsys):
    def fail():
        raise InputError("the cluster is gone")

    stop_at("2 orbits", fail)
    assert prove_file(ORBITS, "-o", "out.json") == 2
    assert "out.json.unchecked" in capsys.readouterr().err
    assert len(rigorous.verify("out.json.unchecked").claims) == 2


def test_a_search_that_ends_below_the_target_leaves_no_file(tmp_path):
    text = ENTROPY.replace("[goal]", "max_cells = 2000\n[goal]") + "at_least = 0.6"
    assert prove_file(text, "-o", "out.json") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["p.toml"]


def test_what_a_long_search_found_survives_ctrl_c(monkeypatch, tmp_path):
    def interrupt_at_two_orbits(event):
        if isinstance(event, PartialResultEvent) and event.text == "2 orbits":
            raise KeyboardInterrupt

    monkeypatch.setattr(prover, "_MIN_BACKUP_SECONDS", 0)
    with use_listener(interrupt_at_two_orbits), pytest.raises(KeyboardInterrupt):
        rigorous.prove(ORBITS, workers=1)
    [kept] = tmp_path.glob("*.unchecked")
    assert len(rigorous.verify(kept).claims) == 2


def test_a_result_on_part_of_a_parameter_range_is_not_posted():
    class Failing(Job):
        def build_proof(self, executor):
            publish_partial_result([], str(self.strategy.ranges["a"]), "")
            raise NotProved("no")

    strategy = make_strategy(rigorous.Problem(system=make_henon([1, 2])))
    events = []
    with use_listener(events.append), pytest.raises(NotProved, match="for a in"):
        cover_parameter_box(Failing(strategy))
    posted = [event.text for event in events if isinstance(event, PartialResultEvent)]
    assert posted == [str(strategy.ranges["a"])]


def test_an_orbit_with_no_enclosure_is_not_proved():
    strategy = make_strategy(rigorous.Problem(system=make_henon()))
    strategy.generate_local_enclosures = lambda orbit: iter(())
    with pytest.raises(NotProved, match="no enclosure was built"):
        cover_parameter_box(OrbitJob(strategy, strategy.find_orbits(1, None)[0]))


def interrupt(*arguments):
    raise KeyboardInterrupt


def test_an_interrupted_check_keeps_the_search(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(prover, "verify_bytes", interrupt)
    for kept in ("out.json.unchecked", "out.json.2.unchecked"):
        assert prove_file(FIXED_POINT, "-o", "out.json") == 130
        assert f"rigorous verify {kept}" in capsys.readouterr().err
        assert rigorous.verify(tmp_path / kept)
    assert not (tmp_path / "out.json").exists()


def test_in_python_it_goes_to_a_temporary_file(monkeypatch, caplog, tmp_path):
    monkeypatch.setattr(prover, "verify_bytes", interrupt)
    with pytest.raises(KeyboardInterrupt):
        rigorous.prove(FIXED_POINT, workers=1)
    [kept] = tmp_path.glob("*.unchecked")
    assert str(kept) in caplog.text
    assert rigorous.verify(kept)


def test_a_large_certificate_is_on_disk_during_its_check(monkeypatch, tmp_path):
    verify_bytes, seen = prover.verify_bytes, []

    def look_then_verify(text, *arguments):
        seen.append((tmp_path / "out.json.unchecked").read_bytes() == text)
        return verify_bytes(text, *arguments)

    monkeypatch.setattr("rigorous.runtime.backup._MIN_EARLY_BACKUP_BYTES", 0)
    monkeypatch.setattr(prover, "verify_bytes", look_then_verify)
    assert prove_file(FIXED_POINT, "-o", "out.json") == 0
    assert seen == [True]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.json", "p.toml"]


def test_a_proof_that_cannot_be_written_is_kept_elsewhere(capsys, tmp_path):
    assert prove_file(FIXED_POINT, "-o", "/dev/full") == 2
    [kept] = tmp_path.glob("*.unchecked")
    assert str(kept) in capsys.readouterr().err
    assert rigorous.verify(kept)


def test_a_rejected_certificate_is_kept_as_such(monkeypatch, capsys, tmp_path):
    verify_bytes = prover.verify_bytes
    monkeypatch.setattr(
        prover, "verify_bytes", lambda text, *_: verify_bytes(text.replace(b"3.83", b"3.5"))
    )
    assert prove_file(FIXED_POINT, "-o", "out.json") == 1
    assert "kept in out.json.rejected" in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.json.rejected", "p.toml"]
