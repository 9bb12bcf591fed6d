"""A proof by an index pair: isolating cells S in pieces, an exit set E, and an index map."""

from dataclasses import replace
from functools import partial
from typing import override

import numpy as np
from scipy.spatial import KDTree

from rigorous.core.exact import Box
from rigorous.core.ragged import Floats
from rigorous.report.aliases import Json, Rows
from rigorous.report.arrays import to_floats
from rigorous.report.base import Illustration
from rigorous.report.plotting import graphs
from rigorous.report.plotting import index_pair as draw
from rigorous.report.plotting.cells import EXIT, Cells
from rigorous.report.plotting.layout import Panel
from rigorous.report.plotting.style import GREY, RED
from rigorous.report.plotting.view import Coordinates, View
from rigorous.report.proofs.cells import CellProofReport
from rigorous.report.wording import format_count

_MAX_DETAIL_RADIUS = 24
"""The half-width of a detail view, in cell radii."""
_MAX_PANELS = 6
_MAX_COMPLEX_VERTICES = 1_500
_MAX_SELECTOR_SIZE = 200_000


class IndexPairReport(CellProofReport):
    @property
    def enclosures(self) -> list[Json]:
        return [self.proof["enclosure"]]

    @override
    def get_cell_lists(self) -> tuple[list[int], list[list[list[int]]]]:
        pair = self.proof["pair"]
        return pair["exit"], [[piece["cells"]] for piece in pair["pieces"]]

    @override
    def describe_method(self) -> Rows:
        rule = f"the {self.proof['pair']['rule']} of those of its cells"
        return [*super().describe_method(), ("Image of a simplex", rule)]

    @override
    def get_exact_region(self) -> list[Box]:
        return [
            self.tiling.compute_exact_hull(group)
            for group in self.tiling.cluster_cells(self.all_cells)
        ]

    @override
    def get_cell_boxes(self) -> Floats:
        return self.tiling.compute_bounding_boxes(self.all_cells)

    @override
    def create_illustrations(self, coordinates: Coordinates, claim: int) -> list[Illustration]:
        cells = self.build_cells(coordinates)
        itineraries = _build_itineraries(self.result.get_supports(claim)[0])
        automaton = next((a for a in self.result.verdict.automata if a["claim"] == claim), None)
        selected_pieces = _select_pieces(cells, itineraries, automaton)
        boxes = self._collect_claimed_boxes(claim)
        pair = _illustrate_pair(cells, selected_pieces, boxes, itineraries, automaton is not None)
        nerve = self._illustrate_complex(cells, selected_pieces[0])
        generators = self._illustrate_generators(cells, selected_pieces[:3])
        # The complex and generators enter the summary only if it would otherwise have one panel.
        if (
            pair.summary_count > 1
            or automaton
            or self.result.certificate["system"]["kind"] == "samples"
        ):
            nerve = replace(nerve, summary_count=0)
            generators = [replace(found, summary_count=0) for found in generators]
        if len(nerve.panels) > 1:
            found = [nerve, pair]
        elif len(pair.panels) % 2:
            caption = f"{pair.caption} {nerve.caption}"
            panels = [*pair.panels, *nerve.panels]
            found = [
                Illustration("The index pair and its complex", caption, panels, pair.summary_count)
            ]
        else:
            found = [pair, nerve]
        note = coordinates.projection_note
        found = [
            replace(selected, caption=selected.caption + note) for selected in found + generators
        ]
        return [*found, _illustrate_automaton(cells, automaton)] if automaton else found

    def _collect_claimed_boxes(self, number: int) -> list[Floats]:
        report = next(report for report in self.result.claims if number in report.indices)
        return [
            to_floats(box)
            for box, _ in report.get_box_transitions(self.result.verdict.claims[number])
        ]

    def _illustrate_complex(self, cells: Cells, piece: int) -> Illustration:
        n = cells.coordinates.n
        small = _fits_detail_view(cells, cells.full_view)
        view = cells.full_view if small else _create_detail_view(cells, piece)
        selected = np.flatnonzero(view.contains_points(cells.centres, 2 * cells.cell_radius))
        offsets = (
            cells.coordinates.unwrap_points(cells.centres[selected], view.centre) - view.centre
        )
        distances = np.abs(offsets / view.half_widths).max(axis=1)
        max_count = _MAX_COMPLEX_VERTICES >> max(0, n - 2)
        selected = selected[np.argsort(distances, kind="stable")][:max_count]

        formula_samples = self.proof["enclosure"].get("samples")
        stored = formula_samples or self.result.certificate["system"].get("samples")
        pairs = (
            to_floats(stored["pairs"], stored["denominator"]).reshape(-1, 2 * n) if stored else None
        )
        panel = partial(
            draw.draw_nerve,
            cells=cells,
            view=view,
            landmarks=cells.centres[selected],
            simplices=self.tiling.build_nerve(self.all_cells[selected]),
            samples=None if pairs is None else pairs[:, :n],
        )
        where = "" if small else f" near piece {piece}"
        caption = (
            "Each cell has a landmark, and cells with a common point span a simplex of the "
            f"complex K. It is shown on the cells of the pair{where}."
        )
        if pairs is None or not formula_samples:
            return Illustration("The complex", caption, [panel])
        samples = partial(
            draw.draw_formula_samples, cells=cells, points=pairs[:, :n], images=pairs[:, n:]
        )
        caption = f"The multivalued map is built from these samples. {caption}"
        return Illustration("The samples and the complex", caption, [samples, panel], 1)

    def _illustrate_generators(self, cells: Cells, pieces: list[int]) -> list[Illustration]:
        groups = [
            _create_generator_panels(cells, piece, *found)
            for piece in pieces
            if (found := self.find_generator(piece))
        ]
        if not groups:
            return []
        caption = (
            "A generator z is a cycle relative to E. The selector φ carries it along the "
            "multivalued map, and the part of φ(z) in S gives the index map."
        )
        panels = [panel for group in groups for panel in group][:4]
        return [Illustration("Generators and their images", caption, panels, len(groups[0]))]

    def find_generator(self, piece: int) -> tuple[Floats, Floats] | None:
        """Return the simplices of a generator of `piece` and of its image, or None if too large.

        Generators with a non-zero image are preferred, and among those the highest degree.
        """
        stored = self.proof["pair"]["pieces"][piece]
        exact = self.tiling.exact
        fallback = None
        for degree in reversed(range(exact.n + 1)):
            table = stored["selector"][degree]
            too_large = len(table["values"]) + len(table["keys"]) > _MAX_SELECTOR_SIZE
            if too_large or not stored["generators"][degree]:
                continue
            selector = exact.read_table(table, "the selector", degree + 1)
            for items in stored["generators"][degree]:
                chain = exact.read_chain(items, "a generator", degree)
                image: set[tuple[int, ...]] = set()
                for simplex in chain:
                    image ^= selector[simplex]
                if image:
                    return self.tiling.get_vertices(chain), self.tiling.get_vertices(image)
                if fallback is None:
                    empty_chain = np.empty((0, degree + 1, exact.n))
                    fallback = self.tiling.get_vertices(chain), empty_chain
        return fallback


def _build_itineraries(support: Json) -> list[draw.Itinerary]:
    """Return the sequences of pieces that `support` specifies."""
    loops = (support[key] for key in ("word", "from", "to") if key in support)
    found = [
        draw.Itinerary([*loop, loop[0]], "the orbit's pieces, in turn", GREY) for loop in loops
    ]
    if "path" in support:
        path = [support["from"][0], *support["path"], support["to"][0]]
        found.append(draw.Itinerary(path, "the connection's pieces, in turn", RED))
    return found


def _select_pieces(
    cells: Cells, itineraries: list[draw.Itinerary], automaton: Json | None
) -> list[int]:
    """Return the pieces that the claim visits, omitting the largest quarter for an automaton."""
    if automaton:
        pieces = [piece for piece, _ in automaton["states"]]
        pieces.sort(key=lambda piece: -len(cells.get_part(piece)))
        pieces = pieces[len(pieces) // 4 :]
    else:
        pieces = [piece for itinerary in itineraries for piece in itinerary.pieces]
    return list(dict.fromkeys(pieces or range(cells.count)))


def _fits_detail_view(cells: Cells, view: View, times: int = 2) -> bool:
    return bool((view.half_widths <= times * _MAX_DETAIL_RADIUS * cells.cell_radius).all())


def _create_detail_view(cells: Cells, piece: int) -> View:
    """Return a view of `piece` and its neighbours or, for a large piece, of its exit region."""
    points = cells.get_part(piece)
    view = cells.create_view(points, 5)
    if _fits_detail_view(cells, view):
        return cells.create_view(cells.centres[view.contains_points(cells.centres)], 2)
    exits = cells.get_part(EXIT)
    exits = exits[view.contains_points(exits)]
    points = points[:: 1 + len(points) // 20_000]
    nearest = 0
    if len(exits):
        distances, _ = KDTree(exits / cells.cell_radius).query(points / cells.cell_radius)
        nearest = distances.argmin()
    return cells.create_view(points[nearest], _MAX_DETAIL_RADIUS)


def _illustrate_pair(
    cells: Cells,
    selected_pieces: list[int],
    boxes: list[Floats],
    itineraries: list[draw.Itinerary],
    for_entropy: bool,
) -> Illustration:
    """Draw the pair in each plane, with detail views if its cells are below resolution."""
    panel = partial(draw.draw_index_pair, cells=cells, boxes=boxes, colour_each_piece=for_entropy)
    panels: list[Panel] = [
        partial(
            panel,
            view=cells.full_view.select_plane(plane),
            title="The index pair",
            itineraries=itineraries,
        )
        for plane in cells.coordinates.planes
    ]
    summary_count = len(panels)
    exits = len(cells.get_part(EXIT))
    caption = (
        f"S has {format_count(len(cells) - exits, 'cell')} in "
        f"{format_count(cells.count, 'piece')}, and the "
        f"exit set E has {exits:,}. No cell of E maps into S, and any cell next to S that S or E "
        "maps to is in E."
    )
    if cells.coordinates.n == 1:
        caption += " Above each cell stands its image under the multivalued map."
    if not _fits_detail_view(cells, cells.full_view, times=4):
        available_panels = 1 if for_entropy else _MAX_PANELS - len(panels)
        for piece in selected_pieces[:available_panels]:
            title = f"Close-up of piece {piece}"
            panels.append(partial(panel, view=_create_detail_view(cells, piece), title=title))
        is_small = (
            cells.create_view(cells.get_part(selected_pieces[0])).half_widths
            < cells.full_view.half_widths / 4
        ).all()
        if is_small and not for_entropy:
            summary_count = len(panels)
            caption += " A dot marks a piece too small to see."
    return Illustration("The index pair", caption, panels, summary_count)


def _create_generator_panels(
    cells: Cells, piece: int, generator: Floats, image: Floats
) -> list[Panel]:
    """Return one panel if `generator` and `image` are close, and otherwise one for each."""
    name = f"degree {generator.shape[1] - 1}"
    if cells.count > 1:
        name += f", piece {piece}"
    panel = partial(draw.draw_chains, cells=cells)
    separate_widths = [
        cells.create_view(chain, 4).half_widths for chain in (generator, image) if len(chain)
    ]
    combined_widths = cells.create_view(np.vstack([generator, image]), 4).half_widths
    if (combined_widths <= 3 * np.max(separate_widths, axis=0)).all():
        title = f"Generator ({name}) and {'its' if len(image) else 'a zero'} image"
        return [partial(panel, title=title, generator=generator, image=image)]
    return [
        partial(panel, title=f"Generator ({name})", generator=generator, image=None),
        partial(panel, title=f"Its image, from piece {piece}", generator=None, image=image),
    ]


def _illustrate_automaton(cells: Cells, automaton: Json) -> Illustration:
    pieces = [piece for piece, _ in automaton["states"]]
    transitions = np.array(automaton["transitions"]).reshape(-1, 2)
    states = format_count(len(pieces), "state")
    title = f"Automaton: {states}, {format_count(len(transitions), 'transition')}"
    caption = (
        "A state is a homology class of a piece, and a transition is a step of the index map. "
        "The number of paths grows at least as fast as the entropy bound says."
    )
    panel: Panel
    if len(pieces) <= graphs.MAX_NODES:
        caption += " Each state bears the number of its piece."
        panel = partial(
            graphs.draw_automaton_graph, title=title, names=pieces, transitions=transitions
        )
    else:
        centres = {piece: cells.get_part(piece)[:, 0].mean() for piece in set(pieces)}
        panel = partial(
            graphs.draw_transition_matrix,
            title=title,
            positions=np.array([centres[piece] for piece in pieces]),
            coordinate=cells.coordinates.names[0],
            transitions=transitions,
        )
    return Illustration("The automaton", caption, [panel], 1)
