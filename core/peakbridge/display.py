"""How a result shows itself at a prompt and in a notebook."""

from html import escape
from typing import Any

_MOST_REMARKS = 5
_LONGEST_FACT = 60


class Displayed:
    """A dataclass that inherits this needs `repr=False`."""

    def _facts(self) -> dict[str, Any]:
        raise NotImplementedError

    def _remarks(self) -> list[str]:
        """Reasons and warnings, the gravest first."""
        raise NotImplementedError

    def __repr__(self) -> str:
        facts = ", ".join(f"{name}: {_shown(value)}" for name, value in self._facts().items())
        return f"<{type(self).__name__} {facts}>"

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{name}</th><td>{escape(_shown(value))}</td></tr>"
            for name, value in self._facts().items()
        )
        remarks = self._remarks()
        if more := remarks[_MOST_REMARKS:]:
            remarks = [*remarks[:_MOST_REMARKS], f"There are {len(more)} more."]
        items = "".join(f"<li>{escape(remark)}</li>" for remark in remarks)
        return f"<strong>{type(self).__name__}</strong><table>{rows}</table><ul>{items}</ul>"


def _shown(value: Any) -> str:
    text = f"{value:,}" if isinstance(value, int) else str(value)
    return text if len(text) <= _LONGEST_FACT else f"{text[:_LONGEST_FACT]}..."
