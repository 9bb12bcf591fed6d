"""Each limit of section 10, at its value and just beyond; and parallel execution."""

import gzip
import io
import os
import re
import sys
from contextlib import nullcontext, suppress
from fractions import Fraction

import pytest

from rigorous.checker import load, verify_bytes, verify_file
from rigorous.checker.arithmetic.standard import ONE, STANDARD
from rigorous.checker.cells.lattice import Lattice, pack_vector
from rigorous.checker.cells.rows import enumerate_rows
from rigorous.checker.evidence.morse import build_level_graph
from rigorous.checker.kernel import limits, reading, verify
from rigorous.checker.kernel.limits import (
    BUDGET,
    BudgetExhausted,
    Rejected,
    charge_steps,
    compute_cost_factor,
    map_tasks,
    require,
)
from rigorous.checker.processes import pool
from tests.checker import build as b
from tests.checker import examples
from tests.checker.expect import apply_edits, assert_accepted, assert_rejected, use_budget
from tests.checker.oracles import build_direct_enclosure, compile_formula, make_interval

FAR = 2**40


def test_a_small_file_may_expand_to_a_mebibyte_and_200_times_its_size():
    def compress_text(size):
        return gzip.compress(b"0".ljust(size)).ljust(2000, b"\0")

    assert load(compress_text(2**20 + 200 * 2000)) == 0
    with pytest.raises(Rejected, match=r"^limit: .* longer than 1,448,576 bytes"):
        load(compress_text(2**20 + 200 * 2000 + 1))


@pytest.mark.parametrize("item", ["[]", "{}", '""', "-6", "300", '"é"'])
def test_text_that_would_take_too_much_memory_is_refused_before_it_is_parsed(item, monkeypatch):
    monkeypatch.setattr(reading, "FREE_MEMORY", 2_000_000)
    assert len(load(gzip.compress(b"[" + b"0," * 50_000 + b"0]"))) == 50_001
    text = f"[{','.join([item] * 50_000)}]".encode()
    verdict = verify_bytes(gzip.compress(text))
    assert verdict.unusable and verdict.error.startswith("limit: parsing the JSON could take over")
    assert len(load(text)) == 50_000


def test_a_megabyte_of_gzip_cannot_hold_millions_of_lists():
    data = gzip.compress(b"[" + b"[]," * 4_000_000 + b"0]", 1).ljust(10**6, b"\0")
    with pytest.raises(Rejected, match="could take over 400,000,000 bytes of memory"):
        load(data)


def test_a_corrupt_gzip_stream_is_reported():
    assert "gzip stream is damaged" in verify_bytes(gzip.compress(b"[1, 2, 3]")[:-9]).error


def test_a_file_is_not_truncated_at_the_text_limit(tmp_path, monkeypatch):
    assert reading.MAX_TEXT == 2**30
    for module in reading, verify:
        monkeypatch.setattr(module, "MAX_TEXT", 2**20)
    text, path = b.encode_json(examples.make_attractor()).ljust(2**20), tmp_path / "long.json"
    path.write_bytes(text)
    assert verify_file(path, workers=1)
    path.write_bytes(text + b"]")
    assert verify_file(path, workers=1).error.startswith("limit: the JSON text is longer")


def test_a_file_is_not_read_far_beyond_the_limit(monkeypatch):
    stream = io.BytesIO(bytes(4 << 20))
    monkeypatch.setattr(verify, "MAX_TEXT", 2**20)
    monkeypatch.setattr(verify, "open", lambda *_: nullcontext(stream), raising=False)
    assert not verify_file("long.json") and stream.tell() <= 2 << 20


def test_the_digit_limit():
    maximum = reading.MAX_DIGITS
    assert load(b"9" * maximum) == 10**maximum - 1
    assert_accepted(
        apply_edits(examples.make_attractor(), {"claims.0.box.0.1": "9." + "0" * (maximum - 1)})
    )
    assert compile_formula("1." + "0" * (maximum - 1)).enclose_values([make_interval(0)]) == [
        make_interval(1)
    ]
    with pytest.raises(Rejected, match=r"^limit: a literal is too long"):
        compile_formula("1." + "0" * maximum)


def test_constants_of_8192_bits():
    assert compile_formula("256^1000*2^191*0 + x").enclose_values([make_interval(3)]) == [
        make_interval(3)
    ]
    with pytest.raises(Rejected, match=r"^limit: a constant has too many bits"):
        compile_formula("256^1000*2^192*0")


@pytest.mark.parametrize("text", ["512^1000", "512^-1000"])
def test_a_huge_power_is_refused_before_it_is_computed(text):
    with pytest.raises(Rejected, match=r"^limit: a power has too many bits"):
        compile_formula(text)


def test_the_length_of_a_sum_is_not_its_depth():
    assert compile_formula("+".join(["x"] * 200)).enclose_values([make_interval(1)]) == [
        make_interval(200)
    ]


def test_values_of_two_to_the_1024():
    maximum = ONE << 1024
    assert STANDARD.require_bounded((-maximum, maximum)) == (-maximum, maximum)
    for beyond in (-maximum - 1, 0), (0, maximum + 1):
        with pytest.raises(Rejected, match=r"^limit"):
            STANDARD.require_bounded(beyond)
    with pytest.raises(Rejected, match=r"^limit"):
        compile_formula("exp(x)").enclose_values([make_interval(10**100)])


def test_lattice_coordinates_of_two_to_the_40():
    lattice, corners = Lattice(b.make_lattice(2), [None] * 2), [(-FAR, FAR), (FAR, -FAR)]
    cells = lattice.read_cell_set(b.encode_cells(corners), "cells")
    assert [
        tuple(lattice.unpack_vector(lattice.canonicalize_cell(cell))) for cell in cells
    ] == corners


@pytest.mark.parametrize("sign", [1, -1])
def test_a_name_a_period_or_a_block_beyond_two_to_the_40(sign):
    with pytest.raises(Rejected, match=r"^limit"):
        Lattice(b.make_lattice(2), [None] * 2).canonicalize_cell(pack_vector((0, sign * (FAR + 1))))
    sheared = {**b.make_lattice(2), "basis": [["1", "0"], [str(sign * FAR), "1"]]}
    with pytest.raises(Rejected, match=r"^limit"):
        Lattice(sheared, [None, Fraction(4)])
    block = b.make_block(30, [0, sign * 1025], [0, 0], [[0, 0], [0, 0]], [0, 0])
    with pytest.raises(Rejected, match=r"^limit"):
        build_direct_enclosure(["0", "0"], 1, [block])


def test_a_million_rows():
    with use_budget(0), pytest.raises(BudgetExhausted):
        enumerate_rows([(5, 1004), (-500, 499), (0, 9)], [], 1)
    with use_budget(0), pytest.raises(Rejected, match="1,000,000 rows"):
        enumerate_rows([(5, 10**6 + 5), (0, 0)], [], 1)


def test_an_image_of_a_hundred_thousand_cells():
    assert len(build_direct_enclosure(["0"], 2, [[0, 0, 1, 0, 99_998]]).compute_image(0)) == 100_000
    with pytest.raises(Rejected, match="100,001 cells"):
        build_direct_enclosure(["0"], 2, [[0, 0, 0, 0, 99_999]]).compute_image(0)


def test_1024_supports():
    """The supports are duplicates, which is detected only after their count is checked."""
    for count, condition in (1024, "parameters"), (1025, "limit"):
        assert_rejected(
            apply_edits(examples.make_attractor(), {"support.0": [{"proof": 0}] * count}), condition
        )


def get_step_limit(data):
    """Return the step limit in the rejection of a certificate that exceeds it."""
    error = verify_bytes(data, 1).error
    return int(
        re.fullmatch(r"limit: the check needs more than (.*) steps", error)[1].replace(",", "")
    )


def make_unbounded_certificate(**changes):
    return apply_edits(
        examples.make_morse(), {"system.domain": b.make_box((-(10**11), 10**11)), **changes}
    )


def test_the_step_limit_grows_with_the_integers_and_with_the_file():
    assert verify.compute_step_limit({"a": [1, -20], "b": "text"}, 99) == 5_000_000 + 300 * 12
    longer = b.encode_json(
        make_unbounded_certificate(**{"levels.0.blocks": lambda old: [*old, [0] * 20_000]})
    )
    assert (
        get_step_limit(longer)
        == get_step_limit(b.encode_json(make_unbounded_certificate())) + 300 * 40_002
    )
    packed = gzip.compress(longer)
    assert get_step_limit(packed) == 5_000_000 + 10_000 * len(packed)


def test_padding_does_not_raise_the_step_limit():
    plain = b.encode_json(make_unbounded_certificate())
    padded = [
        plain.ljust(100_000),
        gzip.compress(plain.ljust(100_000)).ljust(9000, b"\0"),
        b.encode_json(make_unbounded_certificate(notes={"title": "pad" * 9000})),
        b.encode_json(make_unbounded_certificate(**{"system.map.0": lambda old: old.ljust(9000)})),
        b.encode_json(make_unbounded_certificate(**{"geometry.origin.0": "0" * 999})),
    ]
    assert set(map(get_step_limit, padded)) == {get_step_limit(plain)}


@pytest.mark.parametrize(("steps", "expected"), [(1, 1), (30, 1), (31, 2), (3000, 100)])
def test_transient_work_is_discounted_and_rounded_up(steps, expected):
    with use_budget(100) as counted:
        counted.discount = Fraction(1, 30)
        limits.charge_transient_steps(steps)
    assert counted.used_steps == expected


def test_transient_work_and_other_work_share_one_budget():
    with use_budget(100) as counted:
        counted.discount = Fraction(1, 30)
        limits.charge_steps(50)
        limits.charge_transient_steps(1500)
        with pytest.raises(limits.BudgetExhausted):
            limits.charge_transient_steps(1)


def test_transient_work_is_limited_by_the_file_size(monkeypatch):
    monkeypatch.setattr(verify, "_check_certificate", lambda value, digest, counted: counted)
    plain = b.encode_json(examples.make_attractor())
    for data in plain, gzip.compress(plain):
        counted = verify_bytes(data, 1)
        assert counted.max_steps / counted.discount == 5_000_000 + 10_000 * len(data)


def test_a_dense_graph_costs_more_for_each_edge():
    def steps_for_each_edge(radius):
        enclosure = build_direct_enclosure(["0*x"], 1, [[20, 0, 0, 0, radius]])
        with use_budget(10**12) as counted:
            graph = build_level_graph(enclosure, list(range(2600)))
        return counted.used_steps / sum(map(len, graph))

    assert steps_for_each_edge(100) < 2 < steps_for_each_edge(5000)


def test_stop_iteration_in_a_task_does_not_skip_checks():
    with pytest.raises(StopIteration):
        map_tasks(lambda task: next(iter(task)), ["a", "", "b"], 0)


def count_outline_steps(certificate):
    with use_budget(10**12) as counted, suppress(Rejected):
        verify.check_outline(certificate)
    return counted.used_steps


def test_a_product_of_long_widths_is_counted_by_its_length():
    def count_steps(count):
        ranges = {f"p{t}": ["0", f"1.{7**900 + t}"] for t in range(count)}
        changes = {"system.parameters": ranges, "proofs.0.parameters": ranges}
        return count_outline_steps(apply_edits(examples.make_repeller(), changes))

    assert count_steps(20) > 4 * count_steps(10) > 100_000


def test_long_constants_and_long_lists_are_counted():
    plain = count_outline_steps(examples.make_repeller())
    for changes in (
        {"system.map.0": "x" + "+3^999*5^999/7^999" * 200},
        {"enclosure.blocks": [[]] * 20_000},
    ):
        assert count_outline_steps(apply_edits(examples.make_repeller(), changes)) > plain + 50_000


def test_an_edge_of_a_morse_level_costs_half_a_step():
    cells = list(range(400))
    enclosure = build_direct_enclosure(["0"], 1, [[20, 0, 0, 0, 999]])
    with use_budget(10**9) as counted:
        edges = sum(map(len, build_level_graph(enclosure, cells)))
    assert edges == 400**2 and counted.used_steps >= edges // 2


def test_the_step_limit_is_inclusive():
    with use_budget(10):
        charge_steps(10)
        with pytest.raises(BudgetExhausted):
            charge_steps(1)


def test_long_integers_cost_by_the_square_of_their_length():
    assert [compute_cost_factor(1, 2**bits) for bits in (0, 290, 300, 3000)] == [1, 1, 2, 101]


@pytest.mark.parametrize(
    ("text", "bits", "steps"),
    [
        ("x + k - x", 128, 4),
        ("min(x, k)", 128, 3),
        ("abs(x)", 128, 1 + 31),
        ("sin(x)", 64, 1 + 31),
        ("sin(x)", 128, 1 + 31),
        ("log(x)", 1280, 1 + 301 * 17),
        ("sin(x)", 1280, 1 + 301 * 17 // 4),
    ],
)
def test_the_cost_of_a_formula(text, bits, steps):
    """At 1,280 bits a series is ten times as long, and a product costs 1 + 4² steps.
    The series of the sine is charged a quarter of that."""
    assert compile_formula(text, bits).cost == steps


def test_running_out_of_memory_is_a_verdict(monkeypatch):
    def raise_memory_error(_):
        raise MemoryError

    monkeypatch.setattr(verify, "parse_json", raise_memory_error)
    verdict = verify_bytes(b"{}")
    assert (verdict.valid, verdict.unusable, verdict.error[:6]) == (False, True, "limit:")


@pytest.mark.parametrize(
    ("asked", "cores", "used"), [(3, 5, 3), (None, 5, 5), (None, 0, 1), (-1, 5, 1)]
)
def test_the_number_of_workers(asked, cores, used, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", {0: range(cores)}.get, raising=False)
    monkeypatch.setattr(verify, "_check_certificate", lambda *_: BUDGET.get().workers)
    assert verify_bytes(b"{}", asked) == used


def collect_worker_pids(count, steps):
    return set(map_tasks(lambda _: os.getpid(), range(count), steps))


@pytest.mark.usefixtures("forking")
def test_only_expensive_work_is_parallelized():
    with use_budget(0, workers=1):
        assert collect_worker_pids(9, 10**9) == {os.getpid()}
    with use_budget(0, workers=2):
        assert (
            collect_worker_pids(9, pool.MIN_STEPS_TO_FORK - 1)
            == collect_worker_pids(1, 10**9)
            == {os.getpid()}
        )
        assert len(collect_worker_pids(9, pool.MIN_STEPS_TO_FORK) - {os.getpid()}) == 2


@pytest.mark.usefixtures("forking")
def test_a_system_that_cannot_fork_or_count_its_cores(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    with use_budget(0, workers=2):
        assert collect_worker_pids(9, 10**9) == {os.getpid()}
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: None)
    assert verify_bytes(b.encode_json(examples.make_attractor()))


@pytest.mark.usefixtures("forking")
def test_workers_start_no_workers():
    with use_budget(0, workers=2):
        assert all(
            map_tasks(lambda _: collect_worker_pids(2, 10**9) == {os.getpid()}, range(2), 10**9)
        )


@pytest.mark.usefixtures("forking")
def test_many_tasks_are_each_done_once_and_in_order():
    with use_budget(1000, workers=2) as shared:
        assert map_tasks(lambda t: charge_steps(1) or t, range(1000), 10**9) == list(range(1000))
    assert shared.used_steps == 1000


@pytest.mark.usefixtures("forking")
def test_the_first_rejection_of_a_worker_is_the_one_reported():
    with use_budget(0, workers=2), pytest.raises(Rejected, match="task 1"):
        map_tasks(lambda t: require(t not in (1, 2), "block", f"task {t}"), range(6), 10**9)


@pytest.mark.usefixtures("forking")
def test_a_task_that_rejects_in_a_worker_is_charged_its_own_steps():
    with use_budget(1000, workers=2) as shared, pytest.raises(Rejected):
        charge_steps(100)
        map_tasks(lambda t: charge_steps(7) or require(t == 0, "block", "no"), range(2), 10**9)
    assert shared.used_steps == 100 + 2 * 7


def test_without_a_budget_no_work_is_parallelized():
    assert collect_worker_pids(9, 10**9) == {os.getpid()}
