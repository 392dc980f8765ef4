"""Files and frames as batches of symbol, time and price.

Reading has stages, so that a scan can spread it over workers: `list_files`, then `inspect`, which
fixes every guess in a `Plan`, then `Reader.gather` on each of its pieces. `read` runs them all.
"""

from gpujump.readers.conventions import Conventions
from gpujump.readers.files import InputFile, list_files
from gpujump.readers.inspection import Plan, inspect
from gpujump.readers.options import ReadOptions
from gpujump.readers.pieces import Piece
from gpujump.readers.reader import Reader
from gpujump.readers.reading import already_sampled, origins_of, read, read_plan

__all__ = [
    "Conventions",
    "InputFile",
    "Piece",
    "Plan",
    "ReadOptions",
    "Reader",
    "already_sampled",
    "inspect",
    "list_files",
    "origins_of",
    "read",
    "read_plan",
]
