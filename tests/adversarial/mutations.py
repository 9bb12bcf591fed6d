"""Mutations of a parsed certificate, applied in place with a random generator.

A mutation that does not apply to the certificate leaves it unchanged.
"""

import re
from copy import deepcopy
from fractions import Fraction

from tests.adversarial.terms import (
    decode_cells,
    encode_cells,
    get_cell_width,
    get_dimension,
    iterate_entries,
    read_table,
    scale_number,
    write_table,
)

NUMBER = re.compile(r"-?\d+(\.\d+|/[1-9]\d*)?")
FACTORS = ["0", "1/10", "1/2", "9/10", "999/1000", "1001/1000", "11/10", "2", "-1"]
ARBITRARY_VALUES = [
    None,
    True,
    False,
    0,
    1,
    -1,
    "",
    "0",
    "x",
    "union",
    "intersection",
    [],
    [[]],
    [0],
    {},
]
FUNCTIONS = ["sin", "cos", "atan", "tanh", "abs", "exp", "sqrt", "log", "tan"]


def choose_at_most_one(items, random):
    """Return a list with one random element of `items`, or an empty list if there is none."""
    items = list(items)
    return random.sample(items, min(1, len(items)))


def choose_entry(certificate, random, *keys):
    """Return a list with at most one random (object, key) whose key is among `keys`."""
    return choose_at_most_one(
        ((o, k) for o, k in iterate_entries(certificate) if k in keys and o[k] is not None), random
    )


def choose_random_entry(certificate, random):
    """Choose a (container, key) by random descent, so that long lists do not dominate."""
    owner, key = certificate, random.choice(["system", "claims", "support", *["proofs"] * 3])
    while isinstance(child := owner[key], dict | list) and child and random.random() < 0.93:
        owner, key = (
            child,
            random.choice([*child] if isinstance(child, dict) else range(len(child))),
        )
    return owner, key


def perturb_cell(cell, random):
    return [x + random.choice([-2, -1, 0, 1, 2]) for x in cell]


def mutate_random_value(certificate, random):
    owner, key = choose_random_entry(certificate, random)
    value = owner[key]
    if type(value) is int:
        owner[key] = random.choice([value + 1, value - 1, -value, 2 * value, value // 2, 0])
    elif type(value) is bool:
        owner[key] = not value
    elif isinstance(value, str) and NUMBER.fullmatch(value):
        owner[key] = scale_number(value, random.choice(FACTORS))
    elif isinstance(value, list) and value:
        mutate_list(value, random)
    else:
        owner[key] = deepcopy(random.choice(ARBITRARY_VALUES))


def mutate_list(items, random):
    s, t = random.randrange(len(items)), random.randrange(len(items))
    match random.randrange(4):
        case 0:
            del items[s]
        case 1:
            items.insert(s, deepcopy(items[t]))
        case 2:
            items[s], items[t] = items[t], items[s]
        case _:
            items[s] = deepcopy(items[t])


def mutate_random_key(certificate, random):
    owner, key = choose_random_entry(certificate, random)
    donor, other = choose_random_entry(certificate, random)
    if random.random() < 0.5:
        owner[key] = deepcopy(donor[other])
    elif isinstance(owner, dict) and random.random() < 0.5:
        owner[str(other)] = owner.pop(key)
    else:
        del owner[key]


def move_cell(certificate, random):
    """Move or copy a cell between S, E and their complement."""
    w = get_cell_width(certificate)
    for owner, key in choose_entry(certificate, random, "pair"):
        containers = [(owner[key], "exit"), *((piece, "cells") for piece in owner[key]["pieces"])]
        (source, a), (target, b) = (random.choice([*containers, ({0: []}, 0)]) for _ in range(2))
        cells = decode_cells(source[a], w)
        for cell in choose_at_most_one(cells, random):
            if random.random() < 0.7:
                source[a] = encode_cells([other for other in cells if other != cell])
            else:
                cell = perturb_cell(cell, random)
            target[b] = encode_cells([*decode_cells(target[b], w), cell])


def edit_table(table, w, group, random):
    rows = read_table(table, w, group)
    for row in choose_at_most_one(rows, random):
        groups = row[1]
        match random.randrange(5):
            case 0:
                rows.remove(row)
            case 1 if groups:
                del groups[random.choice([0, -1])]
            case 2 if groups:
                groups[0] = [perturb_cell(cell, random) for cell in groups[0]]
            case _:
                groups += [[[x + 3 for x in cell] for cell in last] for last in groups[-1:]]
    return write_table(rows)


def edit_image(certificate, random):
    w = get_cell_width(certificate)
    enclosure = random.choice(certificate["proofs"]).get("enclosure", {})
    if "map" in enclosure:
        enclosure["map"] = edit_table(enclosure["map"], w, 1, random)
    elif enclosure:
        for owner, key in choose_entry(certificate, random, "exit", "cells"):
            for cell in choose_at_most_one(decode_cells(owner[key], w), random):
                extra = [x * random.choice([0, 1, 9]) for x in perturb_cell(cell, random)]
                enclosure["extra"] = write_table([([cell], [[extra]])])


def edit_selector(certificate, random):
    for piece, key in choose_entry(certificate, random, "selector"):
        for k in choose_at_most_one(
            (k for k, table in enumerate(piece[key]) if table["sizes"]), random
        ):
            piece[key][k] = edit_table(piece[key][k], get_cell_width(certificate), k + 1, random)


def shift_selector(certificate, random):
    """Translate all of φ, so that it stays a chain map."""
    for piece, key in choose_entry(certificate, random, "selector"):
        step = random.choice([-5, -1, 1, 5])
        for table in piece[key]:
            table["values"][:1] = [first + step for first in table["values"][:1]]


def edit_landmarks(certificate, random):
    for owner, key in choose_entry(certificate, random, "points"):
        if random.random() < 0.5:
            mutate_list(owner[key], random)
        else:
            owner["alpha_squared"] = scale_number(
                owner["alpha_squared"], f"{random.randint(1, 9)}/10"
            )


def edit_generators(certificate, random):
    for piece, key in choose_entry(certificate, random, "generators"):
        for k in choose_at_most_one((k for k, chains in enumerate(piece[key]) if chains), random):
            if random.random() < 0.5:
                mutate_list(piece[key][k], random)
            else:
                del piece[key][k][0][-(k + 1) * get_cell_width(certificate) :]


def edit_block(certificate, random):
    n = get_dimension(certificate)
    for owner, key in choose_entry(certificate, random, "blocks"):
        if "scale" not in owner:  # On a grid the blocks are one flat list.
            for at in choose_at_most_one(range(len(owner[key])), random):
                owner[key][at] += random.choice([-5000, -1024, -100, -1, 1, 100, 1024, 5000])
            continue
        for block in choose_at_most_one(owner[key], random):
            at = 1 + 2 * n + n * n + random.randrange(n)
            match random.randrange(4):
                case 0:
                    owner[key].remove(block)
                case 1:
                    block[at] = int(block[at] * Fraction(random.choice(FACTORS)))
                case 2:
                    block[at] += owner["scale"] * random.choice([1, 2, 5]) // 2
                case _:
                    block += perturb_cell([0] * n, random)


def scale_constant(certificate, random):
    keys = "delta", "noise", "lipschitz", "epsilon", "alpha_squared", "basis", "origin"
    keys += "corner", "sides", "frame"
    for owner, key in choose_entry(certificate, random, *keys):
        owner[key] = scale_number(owner[key], random.choice(FACTORS))


def claim_alpha_bound(certificate, random):
    for owner, key in choose_entry(certificate, random, "alpha_bound"):
        owner[key], owner["epsilon"] = True, owner["epsilon"] or "0.02"


def edit_samples(certificate, random):
    for owner, key in choose_entry(certificate, random, "pairs"):
        start = random.randrange(len(owner[key]))
        if random.random() < 0.6:
            del owner[key][start : start + random.choice([1, 3, 20])]
        else:
            owner[key][start][-1] += owner["denominator"] // random.choice([10, 1000, 100_000])


def edit_support(certificate, random):
    """Mutate words, paths, automata, or the assignment of proofs to claims."""
    keys = "word", "path", "states", "from", "to"
    lists = [o[k] for o, k in iterate_entries(certificate["support"]) if k in keys]
    for items in choose_at_most_one(
        filter(None, [*lists, certificate["support"], *certificate["support"]]), random
    ):
        mutate_list(items, random)


def edit_morse_sets(certificate, random):
    for proof in certificate["proofs"][:1]:
        if proof.get("sets"):
            claim, a = certificate["claims"][0], random.randrange(len(proof["sets"]))
            drop_morse_set(claim, proof, a)


def edit_groups(certificate, random):
    """Move a cell to the group of another, or give a set the pair of another."""
    for owner, key in choose_entry(certificate, random, "groups"):
        mutate_list(owner[key], random)
    for owner, key in choose_entry(certificate, random, "index")[: random.randrange(2)]:
        random.choice(certificate["proofs"][0]["sets"])[key] = deepcopy(owner[key])


def drop_morse_set(claim, proof, a):
    """Remove Morse set `a`, preserving the order among the others."""
    del proof["sets"][a], claim["sets"][a]
    edges = {tuple(edge) for edge in claim["edges"]}
    edges |= {(s, t) for s, b in edges for c, t in edges if b == c == a}
    claim["edges"] = sorted([s - (s > a), t - (t > a)] for s, t in edges if a not in (s, t))


def cut_domain(certificate, random):
    """Shrink the domain so that its boundary intersects a Morse set."""
    for claimed in choose_at_most_one(certificate["claims"][0].get("sets", []), random):
        midpoint = sum(map(Fraction, claimed["box"][0])) / 2
        side = certificate["system"]["domain"][0]
        side[midpoint > 0] = str(midpoint)


def edit_formula(certificate, random):
    system = certificate["system"]
    for m in choose_at_most_one(range(len(system.get("map", []))), random):
        text, x = system["map"][m], random.choice(system["variables"])
        small = f"{random.choice('+-')} 1e-{random.choice([1, 1, 2, 2, 3, 4, 6, 9, 14])}"
        system["map"][m] = random.choice(
            [
                f"{text} {small}",
                f"{text} {small}*{x}",
                f"{text} {small}*{random.choice(FUNCTIONS)}({random.choice([1, 7, 300])}*{x})",
                f"({text})*(1 {small})",
                f"{random.choice(FUNCTIONS)}({text})",
                text.replace(*random.sample("+-*", 2), 1),
                text.replace("^2", random.choice(["^3", "^-2", "^2.0", "^(1+1)", "^2^1", "^^2"])),
            ]
        )


def edit_parameter(certificate, random):
    parameters = certificate["system"].get("parameters", {})
    for name in choose_at_most_one(parameters, random):
        value = parameters[name]
        factor = 1 + Fraction(random.choice([-1, 1]), random.choice([3, 10, 100, 10**4, 10**9]))
        if isinstance(value, list):
            end = random.randrange(2)
            value[end] = scale_number(value[end], factor)
        elif random.random() < 0.5:
            parameters[name] = scale_number(value, factor)
        else:
            parameters[name] = sorted([value, scale_number(value, factor)], key=Fraction)
            for proof in certificate["proofs"]:
                proof["parameters"][name] = list(parameters[name])


def edit_box(certificate, random):
    statement = [certificate["claims"], certificate["system"]]
    for owner, key in choose_entry(statement, random, "box", "boxes", "domain"):
        side = random.choice(random.choice(owner[key]) if key == "boxes" else owner[key])
        low, high = map(Fraction, side)
        fractions = random.sample([-20, -1, 0, 0, 1, 4, 6, 9, 10, 10, 11, 30], 2)
        side[:] = [str(low + (high - low) * fraction / 10) for fraction in sorted(fractions)]


def edit_claim(certificate, random):
    """Mutate a claim, and adjust its support to match."""
    number = random.randrange(len(certificate["claims"]))
    claim, supports = certificate["claims"][number], certificate["support"][number]
    match claim["kind"], random.randrange(3):
        case "periodic-orbit", 0:
            certificate["claims"].append(deepcopy(claim))
            certificate["support"].append(deepcopy(supports))
        case "periodic-orbit", _:
            period = random.randint(1, 4)
            claim.update(period=period, boxes=deepcopy((claim["boxes"] * 4)[:period]))
            for support in supports:
                support["word"] = (support["word"] * 4)[:period]
        case "connecting-orbit", _:
            for owner in claim, *supports:
                owner["from"], owner["to"] = owner["to"], owner["from"]
            supports[0]["path"].reverse()
        case "entropy", _:
            claim["lower_bound"] = scale_number(claim["lower_bound"], random.choice(FACTORS))
        case "morse-graph", 0 | 1 if claim["edges"]:
            claim["edges"].pop(random.randrange(len(claim["edges"])))
        case _:
            for owner, _ in choose_entry(claim, random, "betti"):
                owner["betti"].insert(0, owner["betti"].pop())
                owner["invariant_factors"].insert(0, owner["invariant_factors"].pop())


STATEMENT_MUTATIONS = [
    edit_formula,
    edit_parameter,
    edit_box,
    edit_claim,
    edit_morse_sets,
    cut_domain,
]
"""Mutations that change the theorem and keep it well formed for the oracle."""
EVIDENCE_MUTATIONS = [
    move_cell,
    edit_image,
    edit_selector,
    shift_selector,
    edit_landmarks,
    edit_generators,
    edit_block,
    edit_groups,
    scale_constant,
    claim_alpha_bound,
    edit_samples,
    edit_support,
]
UNSTRUCTURED_MUTATIONS = [mutate_random_value] * 5 + [mutate_random_key]
