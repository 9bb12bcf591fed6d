"""Messages for a map that cannot be evaluated at a point, or modeled on a box."""

from rigorous.numerics.integration.tape import Node

NO_RETURN = "its orbit does not return to the section"
EQUILIBRIUM = "its orbit converges to an equilibrium, or passes too near one"
BLOW_UP = "its orbit blows up"
STIFF = "its orbit needs too many steps: the equation is stiff there, or the time is too long"
TANGENCY = "orbits from there graze the section, or pass near an equilibrium in it"
DIVERGENCE = (
    "orbits from there diverge too quickly to be enclosed, as near a discontinuity of the map or "
    "an equilibrium"
)
UNDEFINED = "its orbit may reach a point where {} is undefined or too large"
SLIDING = "its orbit slides along the switching surface of {}, and sliding is not supported"
GRAZING = "its orbit grazes the switching surface of {}, and grazing is not supported"
NO_MOMENTUM = "the energy is not attained: no real momentum gives H = [system] energy"
NO_MODEL = "the map has no model there"


def describe_undefined_node(node: Node | None) -> str:
    """Return the message for `node`, the first node without a finite value.

    Only the nodes that divide by the section function's time derivative have no source text.
    """
    if node is None or node.op in ("input", "sum", "product"):
        return BLOW_UP
    if not node.text:
        return TANGENCY
    if node.op in ("sign", "floor"):
        return f"its orbit may meet the kink or jump of {node.text}, where the field is not smooth"
    return UNDEFINED.format(node.text)
