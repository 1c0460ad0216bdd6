"""The options that `commit` and `size` share."""

from typing import Annotated

from gridswarm._cli.arguments import Option

Day = Annotated[str | None, Option("--day", metavar="YYYY-MM-DD", help="Use only this day of the series.")]
Start = Annotated[str | None, Option("--start", metavar="YYYY-MM-DD", help="The first day to use.")]
End = Annotated[str | None, Option("--end", metavar="YYYY-MM-DD", help="The last day to use.")]
