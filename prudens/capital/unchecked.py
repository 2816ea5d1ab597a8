"""Says that a figure rests on a parameter that no legal text at hand confirms."""

from prudens.rules.parameter import Parameter


def unchecked_note(*parameters: Parameter[float] | Parameter[int]) -> str | None:
    """None if all of them are checked."""
    sentences = [
        f"{parameter.name} is unchecked: Prudens uses {parameter.value:,.10g}. "
        f"Confirm it in {parameter.article} before signing."
        for parameter in parameters
        if not parameter.checked
    ]
    return " ".join(sentences) or None
