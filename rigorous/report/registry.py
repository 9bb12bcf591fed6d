"""The report class of each kind of system, claim and proof."""

from rigorous.report.base import Registry
from rigorous.report.claims.conley_index import ConleyIndexReport
from rigorous.report.claims.connecting_orbit import ConnectingOrbitReport
from rigorous.report.claims.entropy import EntropyReport
from rigorous.report.claims.equilibrium import EquilibriumCountReport, EquilibriumReport
from rigorous.report.claims.homoclinic_orbit import HomoclinicOrbitReport
from rigorous.report.claims.morse_graph import MorseGraphReport
from rigorous.report.claims.orbit_count import OrbitCountReport
from rigorous.report.claims.periodic_orbit import PeriodicOrbitReport
from rigorous.report.claims.trajectory import TrajectoryReport
from rigorous.report.claims.unique_orbit import UniqueOrbitReport
from rigorous.report.proofs.atlas import AtlasReport
from rigorous.report.proofs.coverings import CoveringsReport
from rigorous.report.proofs.index_pair import IndexPairReport
from rigorous.report.proofs.initial_value import InitialValueReport
from rigorous.report.proofs.krawczyk import FieldZerosReport, KrawczykReport, OrbitEnumerationReport
from rigorous.report.proofs.morse import MorseGridReport, MorseReport
from rigorous.report.proofs.nested import NestedProofReport
from rigorous.report.proofs.shadowing import ShadowingReport
from rigorous.report.systems.flow import FlowReport
from rigorous.report.systems.map import MapReport
from rigorous.report.systems.ode import OdeReport
from rigorous.report.systems.samples import SamplesReport

REGISTRY = Registry(
    systems={
        "map": MapReport,
        "flow": FlowReport,
        "ode": OdeReport,
        "samples": SamplesReport,
    },
    claims={
        "conley-index": ConleyIndexReport,
        "connecting-orbit": ConnectingOrbitReport,
        "entropy": EntropyReport,
        "equilibrium": EquilibriumReport,
        "equilibrium-count": EquilibriumCountReport,
        "homoclinic-orbit": HomoclinicOrbitReport,
        "morse-graph": MorseGraphReport,
        "orbit-count": OrbitCountReport,
        "periodic-orbit": PeriodicOrbitReport,
        "trajectory": TrajectoryReport,
        "unique-orbit": UniqueOrbitReport,
    },
    proofs={
        "atlas": AtlasReport,
        "census": OrbitEnumerationReport,
        "coverings": CoveringsReport,
        "field-zeros": FieldZerosReport,
        "index-pair": IndexPairReport,
        "initial-value": InitialValueReport,
        "integration": NestedProofReport,
        "krawczyk": KrawczykReport,
        "morse": MorseReport,
        "morse-grid": MorseGridReport,
        "shadowing": ShadowingReport,
        "torus-coverings": CoveringsReport,
    },
)
