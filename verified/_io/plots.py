"""Draw to a file, with no display and no global state."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from verified._errors import InputError
from verified._io.display import printable
from verified._io.files import check_writable, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#777777"
_FORMATS = ("png", "svg", "pdf")
_LONGEST_LABEL = 30


def check_picture(file: str | os.PathLike[str]) -> str:
    """The format of a picture to be written. Call it before the work, so that errors come early."""
    kind = Path(file).suffix.lower()[1:]
    if kind not in _FORMATS:
        raise InputError(f"cannot draw to {file}: its name must end in .png, .svg or .pdf")
    check_writable(file)
    return kind


def _fonts(letters: set[str]) -> tuple[list[str], set[str]]:
    """Families of fonts that have these letters between them, and the letters that none has."""
    from matplotlib import font_manager, rcParams

    families = list(rcParams["font.family"])
    usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    letters = {x for x in letters if not usual.get_char_index(ord(x))}
    # Matplotlib's own list of fonts lacks those installed since it was made.
    for file in sorted(font_manager.findSystemFonts()) if letters else ():
        with suppress(RuntimeError, OSError):  # a font that cannot be scaled or read
            font = font_manager.get_font(file)
            found = {x for x in letters if font.get_char_index(ord(x))}
            if found and "LastResort" not in font.family_name.replace(" ", ""):  # all boxes
                font_manager.fontManager.addfont(file)
                families.append(font.family_name)
                letters -= found
    return families, letters


def station_labels(names: Sequence[str]) -> tuple[list[str], dict[str, Any]]:
    """A short label for each station, and Matplotlib's keywords that draw it as it is written."""
    labels = [
        name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"
        for name in map(printable, names)
    ]
    families, lacking = _fonts(set("".join(labels)))
    if lacking:
        warnings.warn(
            f"no font on this machine has the letter {min(lacking)!r}, so the plot numbers such "
            "stations. Install a font for that script, such as one of the Noto family",
            stacklevel=3,
        )
    labels = [f"station {k}" if lacking & set(x) else x for k, x in enumerate(labels, 1)]
    return labels, {"fontfamily": families, "parse_math": False, "usetex": False}


@contextmanager
def drawing(file: str | os.PathLike[str], size: tuple[float, float]) -> Iterator["Figure"]:
    """A Matplotlib figure of this size in inches, saved when the block ends."""
    from matplotlib.figure import Figure

    kind = check_picture(file)
    figure = Figure(figsize=size, layout="constrained")
    yield figure
    with replacing(file) as stream:
        figure.savefig(stream, format=kind, dpi=100)
