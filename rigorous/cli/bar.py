"""The progress bar. This module is imported only when one is shown."""

from typing import TextIO

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from rigorous.runtime.progress import ActivityEvent

_WIDTH = 24


class StatusBar:
    def __init__(self, terminal: TextIO) -> None:
        console = Console(file=terminal)
        self.live = Live(
            console=console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self.live.start()
        console.show_cursor()  # If the command were killed, it would stay hidden.

    def draw_frame(self, activity: ActivityEvent, best: str, seconds: float) -> None:
        """Show `activity`, the `best` result and the elapsed `seconds`. No fraction pulses."""
        fraction = activity.fraction
        minutes, seconds = divmod(int(seconds), 60)
        row = Table.grid(padding=(0, 1), expand=True)
        for _ in range(3):
            row.add_column(no_wrap=True)
        row.add_column(no_wrap=True, overflow="ellipsis", ratio=1)
        row.add_row(
            Text(f"{minutes}:{seconds:02}"),
            ProgressBar(None if fraction is None else 1, fraction or 0, _WIDTH),
            Text("    " if fraction is None else f"{fraction:4.0%}"),
            Text(activity.text),
        )
        lines: list[RenderableType] = [row]
        if best:
            lines.append(Text.assemble("Best so far, unchecked: ", (best, "bold")))
        self.live.update(Group(*lines), refresh=True)

    def erase_frame(self) -> None:
        self.live.stop()
