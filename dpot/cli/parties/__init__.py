"""The commands that set up nodes to run on their own, and the flags that they share."""

from typing import Annotated

import typer

EncodingFlag = Annotated[
    str | None, typer.Option(help="The code page of your own files, if they leave it in doubt.")
]
DecimalFlag = Annotated[
    str | None, typer.Option(metavar=".|,", help="The decimal mark of your own files.")
]
RedrawFlag = Annotated[
    bool, typer.Option("--redraw", help="Discard your randomised copy. All should, or none.")
]
