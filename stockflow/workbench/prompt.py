"""Reading the commands of `stockflow step`, from a prompt with completion or from a pipe."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable, Iterator

from prompt_toolkit import PromptSession
from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document

from stockflow.errors import StockflowError
from stockflow.export.notation import identifier
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.workbench.terminal import Stepper


def command_loop(stepper: Stepper) -> None:
    """Run commands until `quit` or the end of input. A mistake is reported, and the run goes on."""
    is_interactive = sys.stdin.isatty() and sys.stdout.isatty()
    if is_interactive:
        print(f"{stepper.model.name}. Type help for the commands; Tab completes, and Enter alone steps.")
    print(stepper.status(), flush=True)
    for line in _typed(stepper) if is_interactive else sys.stdin:
        try:
            if reply := stepper.obey(line.lstrip("\ufeff")):
                print(reply, flush=True)
        except StockflowError as error:
            print(f"error: {error}", file=sys.stderr, flush=True)
        except KeyboardInterrupt:
            print(f"Interrupted.\n{stepper.status()}", flush=True)
        if stepper.has_quit:
            return


def _typed(stepper: Stepper) -> Iterator[str]:
    session: PromptSession[str] = PromptSession("> ", completer=Names(stepper), complete_while_typing=False)
    while True:
        try:
            yield session.prompt().strip() or "step"
        except KeyboardInterrupt:
            continue
        except EOFError:
            return


class Names(Completer):
    """Completes commands, then variables: by any part of the name, and spelled for an equation after `until`."""

    def __init__(self, stepper: Stepper) -> None:
        self.commands, self.variables = list(stepper.commands), stepper.model.variables

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterable[Completion]:
        word, space, rest = document.text_before_cursor.lstrip().partition(" ")
        if not space:
            return [Completion(command, -len(word)) for command in self.commands if command.startswith(word.lower())]
        if word.lower() == "until":
            typed = re.split(r"[^\w.]", rest)[-1]
            names = [
                ".".join(map(identifier, [*internal.contents(v.module).path.split(".")[:-1], v.name]))
                for v in self.variables
            ]
        else:
            typed = rest.rpartition(",")[2].lstrip()
            names = (
                [v.full_name for v in self.variables]
                if word.lower() in ("set", "show", "watch", "unwatch", "why", "plot")
                else []
            )
        wanted = canonical(typed)
        matches = [name for name in names if canonical(name).startswith(wanted)] or [
            n for n in names if wanted in canonical(n)
        ]
        return [Completion(name, -len(typed)) for name in matches]
