"""Entropy bounds for the map of a flow, from covering relations on successively finer atlases.

Checking one Taylor model takes 0.1 s or more, so the search stops as early as the goal allows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from rigorous.certificate.parts import ProofPart
from rigorous.core.errors import NotProved
from rigorous.core.ragged import Floats
from rigorous.goals.entropy.best_bound import BestBound
from rigorous.goals.entropy.coverings.encoding import build_covering_proof
from rigorous.goals.entropy.coverings.flow_atlas import AtlasBuilder, AtlasConfig
from rigorous.goals.entropy.coverings.pruning import prune_graph
from rigorous.goals.entropy.coverings.search import MIN_GROWTH_RATE, CoveringSearch
from rigorous.goals.entropy.coverings.validation import ValidatedGraph
from rigorous.goals.entropy.map_search import EntropyJob
from rigorous.runtime.executor import Executor
from rigorous.runtime.progress import logger
from rigorous.search.lyapunov import MIN_POSITIVE_EXPONENT, estimate_lyapunov_exponents
from rigorous.search.partial_results import publish_partial_result
from rigorous.search.strategies.flow import FlowStrategy

_PARAMETER_RANGE_CONFIG = AtlasConfig(2e-4, (2.5e-3, 1.5e-3), 2.0**-8, 500, high_degree=True)
_COARSE_CONFIG = AtlasConfig(1e-4, (1.5e-3,), 2.0**-9, 500)
_FINE_CONFIG = AtlasConfig(2e-5, (3e-4,), 2.0**-12, 1000)
_FINEST_CONFIG = AtlasConfig(3e-6, (3e-5,), 2.0**-16, 2000, high_degree=True, fills_gaps=True)
_MODEL_LIMIT_FACTORS = (4, 16)
"""The factors applied in turn to `max_models` while the atlas reaches that limit."""
_MAX_PARAMETER_SPREAD = 2e-3
"""The maximum median image displacement over the parameter ranges, relative to the set's size."""
_SMALL_PARAMETER_SPREAD = 1.5e-4
"""Below this displacement, finer models are preferred to bisecting the parameter ranges."""
_MAX_WORK = 80_000
_MAX_WORK_WITHOUT_BOUND = 120_000
_PRUNING_BOUND_RATIO = Fraction(5, 4)
_PRUNING_MODEL_THRESHOLD = 20
_MIN_IMPROVEMENT_FACTOR = Fraction(101, 100)
"""A finer atlas must raise the bound by this factor, unless it is needed for the goal."""


@dataclass(frozen=True, eq=False)
class FlowEntropyJob(EntropyJob):
    strategy: FlowStrategy

    def build_proof(self, executor: Executor) -> ProofPart:
        """Return the proof of a bound, or raise NotProved. Models are built on `executor`."""
        method = self.strategy.method
        if method.evidence == "index" or method.has_cell_options:
            return super().build_proof(executor)
        return _FlowEntropySearch(self.strategy, self.at_least).find_proof(executor)


class _FlowEntropySearch:
    def __init__(self, strategy: FlowStrategy, at_least: Fraction | None) -> None:
        self.strategy, self.at_least = strategy, at_least
        self.system = strategy.system.restrict_parameters(strategy.ranges)
        logger.info("iterating curves to estimate their growth rate")
        self.atlas_builder = AtlasBuilder(self.system)
        self.best = BestBound(at_least)
        self.failure = ""
        self.growth = self.atlas_builder.growth_rate
        """The maximum estimated growth rate over the atlases built so far."""
        self.exponents: Floats | None = None

    def find_proof(self, executor: Executor) -> ProofPart:
        self._check_preconditions()
        for config in self._generate_configs():
            self._search_atlas(config, executor)
        return self.best.require_proof(self._describe_failure)

    def _check_preconditions(self) -> None:
        builder, prefix = self.atlas_builder, "no positive entropy was found"
        if len(builder.points) == 0:
            reason = self.system.describe_evaluation_failure()
            suffix = f", and {reason}" if reason else "; try a larger domain"
            raise NotProved(f"{prefix}: every orbit that was followed left the domain{suffix}")
        if builder.growth_rate < MIN_GROWTH_RATE:
            raise NotProved(f"{prefix}: no curve was seen to grow exponentially, so it may be zero")
        if self.strategy.bisect_parameters():
            if builder.estimate_parameter_spread() > _MAX_PARAMETER_SPREAD:
                raise NotProved("the images vary too much over the parameter ranges for one proof")
            return
        exponents = self.exponents = estimate_lyapunov_exponents(self.system)
        if exponents is not None and (exponents > 4 * MIN_POSITIVE_EXPONENT).sum() > 1:
            raise NotProved(
                f"{prefix}: orbits seem to expand in more than one direction, which coverings "
                'cannot follow. The index can, at great cost: set evidence = "index" in [method]'
            )

    def _generate_configs(self) -> Iterator[AtlasConfig]:
        """Yield atlas configurations, each selected from the result of the previous one."""
        best = self.best
        if self.strategy.ranges:
            yield _PARAMETER_RANGE_CONFIG
            if best.meets_goal or (
                self.strategy.bisect_parameters()
                and self.atlas_builder.estimate_parameter_spread() > _SMALL_PARAMETER_SPREAD
            ):
                return
        yield _COARSE_CONFIG
        for factor in _MODEL_LIMIT_FACTORS:
            if (
                best.meets_goal
                or not self.atlas_builder.reached_model_limit
                or self.strategy.bisect_parameters()
            ):
                break
            yield _COARSE_CONFIG._replace(max_models=factor * _COARSE_CONFIG.max_models)
        if self.strategy.bisect_parameters() or self._should_stop_refining():
            return
        if best.meets_goal:
            best.acceptance_threshold = best.entropy * _MIN_IMPROVEMENT_FACTOR
        yield _FINE_CONFIG
        if (
            best.part is not None
            and not best.meets_goal
            and not self.atlas_builder.reached_model_limit
        ):
            yield _FINEST_CONFIG

    def _should_stop_refining(self) -> bool:
        if not self.best.meets_goal:
            return self.atlas_builder.reached_model_limit
        is_near_estimate = self.best.entropy > 0.985 * self.atlas_builder.growth_rate
        return (
            bool(self.at_least or self.strategy.ranges)
            or self.atlas_builder.reached_model_limit
            or is_near_estimate
        )

    def _search_atlas(self, config: AtlasConfig, executor: Executor) -> None:
        if self.best.part is None:
            publish_partial_result([], "", "the flow was still being integrated")
        logger.info("building Taylor models with relative tolerance %.0e", config.tolerance)
        estimate = self.atlas_builder.build_atlas(config, executor)
        logger.info("on these models, curves grow at a rate of about %.3f", estimate.growth_rate)
        self.growth = max(self.growth, estimate.growth_rate)
        search = CoveringSearch(self.strategy, estimate, None, self.best.update_if_better)

        def should_stop() -> bool:
            """Return whether to stop. The first bound on an atlas is close to its optimum."""
            if search.entropy == 0:
                return search.work > (
                    _MAX_WORK if self.strategy.ranges else _MAX_WORK_WITHOUT_BOUND
                )
            return self.best.meets_goal or config != _FINEST_CONFIG or search.work > _MAX_WORK

        search.run_until(should_stop)
        if search.graph is not None and search.entropy == self.best.entropy:
            self._reduce_model_count(search.graph)
        self.failure = (
            search.failure if len(estimate.points) else "no curve stayed within the models"
        )

    def _reduce_model_count(self, graph: ValidatedGraph) -> None:
        """Prune `graph` to fewer models, for a faster check, if its bound far exceeds the goal."""
        part = self.best.part
        models = part.atlas.get_selection().models if part and part.atlas else ()
        exceeds_target = self.best.entropy > _PRUNING_BOUND_RATIO * (self.at_least or 0)
        if self.at_least and exceeds_target and len(models) > _PRUNING_MODEL_THRESHOLD:
            pruned = prune_graph(graph, self.atlas_builder.system, self.at_least)
            self.best.set_proof(build_covering_proof(self.strategy.ranges, pruned))

    def _describe_failure(self) -> str:
        if self.best.part is not None:
            rate = f"curves are estimated to grow at a rate of {self.growth:.3g} (unproved)"
            return f"{self.best.below_target_message}; {rate}"
        text = (
            f"no positive entropy was found: {self.failure}. "
            f"{self.atlas_builder.describe_coverage()}"
        )
        if self.exponents is not None and self.exponents[0] < MIN_POSITIVE_EXPONENT:
            return f"{text}. Typical orbits do not seem to be chaotic (unproved)"
        return text
