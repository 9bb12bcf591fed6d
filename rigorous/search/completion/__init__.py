"""Non-rigorous choices of the section, step and domain that a [system] table omits."""
