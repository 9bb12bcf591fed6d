"""The cost of one return of a flow, beside codac, and of each theorem about a flow.

python benchmarks/flows.py            # one return, and the theorems that take under a few minutes
python benchmarks/flows.py --long     # the theorems in proofs/long/, but for the longest two
python benchmarks/flows.py NAME ...   # these problem files, such as long/lorenz-orbits-14
"""

import argparse
import tempfile
import time
from fractions import Fraction
from pathlib import Path

import measure
import numpy as np
from measure import ROOT, print_header, print_row

SHORT = (
    "van-der-pol-cycle",
    "van-der-pol-morse-graph",
    "rossler-orbits",
    "rossler-entropy",
    "lorenz-entropy",
)
LONG = (
    "long/lorenz-entropy-fine",
    "long/lorenz-orbits",
    "long/duffing-entropy",
    "long/pendulum-entropy",
)
POINTS = {
    "lorenz-entropy": (-2.147367631918, 2.078048211461),
    "rossler-orbits": (-8.38094174283, 0.0295900606307),
}
BATCH_SIZE = 100
CODAC_STEPS = 1000


def time_call(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return result, 1000 * (time.process_time() - start)


def benchmark_return(name, point):
    """Our enclosures always bound the derivative too, so there is no cheaper kind without it."""
    from rigorous import Problem

    system = Problem.from_file(ROOT / "proofs" / f"{name}.toml").system
    label = name.split("-")[0].title().replace("Rossler", "Rössler")
    points = np.tile(point, (BATCH_SIZE, 1))
    _ = system.sizes
    tracks, milliseconds = time_call(system.integrate_orbits, points)
    print_row(label, "Floats, with the derivative", f"{milliseconds / BATCH_SIZE:.2f}", "", "")

    print_point_row(label, system, point, tracks)

    whole = system.with_atlas()
    whole.enclose_image(tuple((Fraction(x), Fraction(x)) for x in point))
    print_model_row(label, "A box", system, whole.get_used_models())
    radius, milliseconds = time_call(enclose_with_codac, label, point, tracks.times[0])
    print_row(label, f"codac, a point, {CODAC_STEPS:,} steps", f"{milliseconds:.0f}", "", radius)


def print_point_row(label, system, point, tracks):
    from rigorous.checker.integrator.model import FlowModel
    from rigorous.checker.integrator.poincare_map import PoincareMap
    from rigorous.runtime.budget import Budget
    from rigorous.search.integration.accuracy import Accuracy, guess_first_length, select_settings
    from rigorous.search.integration.cycle_profile import select_scales
    from rigorous.search.integration.step_planner import plan_steps

    accuracy, duration = Accuracy(solution_bits=56, jacobian_bits=20), float(tracks.times[0])
    scales = select_scales(system, tracks.extents[0], duration)
    settings = select_settings(accuracy, scales, duration)
    model = FlowModel(system.definition, [], settings)
    poincare_map = PoincareMap(model)
    units = [model.scales[axis] / 2**settings.bits for axis in system.flow.kept_axes]
    center = [round(Fraction(x) / unit) for x, unit in zip(point, units, strict=True)]
    radii = [0] * len(center)
    solver = poincare_map.start_solver(center, radii)
    first_length = guess_first_length(settings, duration)
    steps, planning = time_call(plan_steps, solver, accuracy, first_length, Budget.from_limits())
    enclosure, checking = time_call(poincare_map.enclose_box, center, radii, steps)
    affine = enclosure.affine
    error = float(max(affine.errors) * max(units))
    errors = f"{error:.0e}; of the derivative, {max(affine.radii) / 2**affine.bits:.0e}"
    print_row(label, f"A point, {len(steps)} steps", f"{planning:.0f}", f"{checking:.0f}", errors)


def print_model_row(label, description, system, atlas):
    from rigorous.certificate.flows import wrap_in_atlas
    from rigorous.certificate.parts import ProofPart
    from rigorous.checker.flows.atlas import Atlas
    from rigorous.checker.systems.flow_map import FlowSystem
    from rigorous.numerics.systems.encoding import encode_flow

    chosen = atlas.get_selection()
    proof = wrap_in_atlas(ProofPart({"parameters": {}}, []), chosen).proof
    field = FlowSystem(encode_flow(system)).field
    milliseconds = min(time_call(Atlas, proof, field)[1] for _ in range(3)) / len(chosen.models)
    model, unit = chosen.models[0], 2**chosen.config.unit
    sides = " × ".join(f"{1.75 * radius / unit:.1g}" for radius in model.radii)
    slope = 8 * max(model.errors[:-1]) / min(model.radii)
    errors = f"{max(model.errors[:-1]) / unit:.0e}; of the derivative, {slope:.0e}"
    print_row(label, f"{description}: {sides}", "", f"{milliseconds:.0f}", errors)


def enclose_with_codac(label, point, duration):
    """Its Lohner contractor, over the time of the return. It has no sections and no derivative."""
    import codac

    v = codac.VectorVar(3)
    x, y, z = v[0], v[1], v[2]
    if label == "Lorenz":
        field, start = [10 * (y - x), x * (28 - z) - y, x * y - 8 * z / 3], [*point, 27]
    else:
        field, start = [-y - z, x + 0.2 * y, 0.2 + z * (x - 5.7)], [0, *point]
    tube = codac.SlicedTube(
        codac.create_tdomain([0, duration], duration / CODAC_STEPS), codac.IntervalVector(3)
    )
    tube.set(codac.IntervalVector([[entry, entry] for entry in start]), 0.0)
    try:
        codac.CtcLohner(codac.AnalyticFunction([v], field)).contract(tube, codac.TimePropag.FWD)
    except RuntimeError:
        return "fails"
    return f"{tube(float(duration)).max_diam() / 2:.0e}"


def benchmark_theorems(names, output_directory):
    from rigorous.checker import load

    print_header(
        "Problem",
        "Result",
        "Models",
        "Prove, wall s",
        "CPU s",
        "MB",
        "Verify, wall s",
        "Gzipped, KB",
    )
    with tempfile.TemporaryDirectory() as temporary_directory:
        for name in names:
            output = Path(output_directory or temporary_directory, f"{Path(name).name}.json.gz")
            prove_run = measure.run_cli("prove", ROOT / "proofs" / f"{name}.toml", "-o", output)
            verify_time = "" if "long/" in name else f"{measure.run_cli('verify', output).wall:.1f}"
            certificate = load(output.read_bytes())
            claims = certificate["claims"]
            result = claims[0].get("lower_bound", f"{len(claims):,} claim(s)")
            models = sum(
                len(proof.get("models") or proof["boxes"]) for proof in certificate["proofs"]
            )
            costs = f"{prove_run.wall:.1f}", f"{prove_run.cpu:.1f}", f"{prove_run.megabytes:.0f}"
            size = f"{output.stat().st_size / 1000:,.0f}"
            print_row(name, result, f"{models:,}", *costs, verify_time, size)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--long", action="store_true")
    parser.add_argument("--returns", action="store_true", help="only the cost of one return")
    parser.add_argument("--keep", type=Path, help="a directory for the certificates")
    parser.add_argument("names", nargs="*")
    arguments = parser.parse_args()
    if not arguments.names and not arguments.long:
        print_header("Flow", "Enclosure", "Prover, ms", "Checker, ms", "Error")
        for problem, start in POINTS.items():
            benchmark_return(problem, start)
    if not arguments.returns:
        benchmark_theorems(arguments.names or (LONG if arguments.long else SHORT), arguments.keep)
