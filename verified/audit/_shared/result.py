"""What every audit returns."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from verified._io.display import attributes, json_text, printable
from verified._io.files import replacing
from verified._job.parameters import model_data
from verified._model.rbm import RBM
from verified._pickles import Pickled
from verified.audit._shared.report import Block, cell, page


@dataclass(frozen=True, kw_only=True, eq=False)
class Result(Pickled):
    """The outcome of an audit. `print` it for the verdict in plain words.

    A notebook shows its report, with tables and plots. It has no truth value, so that
    `assert audit.samples(...)` cannot pass by mistake.

    Attributes
    ----------
    refuted
        Whether a fault was found.
    notes
        What was assumed about the input, and what the verdict does not cover.
    """

    _kind: ClassVar[str]
    refuted: bool
    notes: tuple[str, ...] = ()

    def __init_subclass__(cls) -> None:
        cls.__repr__ = Result.__repr__  # type: ignore[method-assign]  # or dataclass writes its own

    def _lines(self) -> list[str]:
        """The verdict: one sentence, then a line for each detail."""
        raise NotImplementedError

    def _tabled(self) -> list[str]:
        """The lines that the report leaves out, because one of its tables says the same."""
        return []

    def _blocks(self) -> Iterator[Block]:
        """What the report shows below the verdict."""
        return iter(())

    @property
    def verdict(self) -> str:
        """The verdict in one sentence."""
        return self._lines()[0]

    @property
    def _status(self) -> int:
        """The command's exit status: 0, 1, or 3 from an audit that can end undecided."""
        return int(self.refuted)

    def _details(self, omitted: Sequence[str] = ()) -> list[str]:
        lines = [line for line in self._lines()[1:] if line not in omitted]
        return [*lines, *(f"Note: {note}" for note in self.notes)]

    def __str__(self) -> str:
        lines = [self.verdict, *(f"  {line}" for line in self._details())]
        return "\n".join(map(printable, lines))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {printable(self.verdict)}>"

    def _repr_html_(self) -> str:
        return cell(self._status, self.verdict, self._details(self._tabled()), self._blocks())

    def __bool__(self) -> bool:
        raise TypeError("an audit's result has no truth value; ask for `.refuted`")

    def to_json(self) -> str:
        """The verdict and every attribute, as JSON.

        Returns
        -------
        str
            One object. Exact numbers are strings, and infinities are null, but the time of a steady
            state is "inf". Beside a `model`, `model_data` has the contents of a model file.
        """
        whole = {"audit": self._kind, "verdict": self.verdict} | attributes(self)
        if isinstance(model := getattr(self, "model", None), RBM):
            whole |= {"model_data": model_data(model._parameters), "time": str(vars(self)["time"])}
        return json_text(whole)

    def to_html(self) -> str:
        """The report, with plots.

        Returns
        -------
        str
            One HTML page that needs no other file.
        """
        title, details = f"Audit: {self._kind}", self._details(self._tabled())
        return page(title, self._status, self.verdict, details, self._blocks())

    def write_report(self, file: str | os.PathLike[str]) -> None:
        """Write `to_html` to a file, replacing it only once the page is whole.

        Parameters
        ----------
        file
            Where to write the page.
        """
        content = self.to_html().encode(errors="replace")
        with replacing(file) as stream:
            stream.write(content)
