"""`gridswarm report`"""

from pathlib import Path
from typing import Annotated

from gridswarm._base.arguments import real
from gridswarm._base.errors import InputError, announce, unknown
from gridswarm._base.text import printable
from gridswarm._cli.arguments import Argument, Option
from gridswarm._cli.common import require_writable


def command(
    file: Annotated[Path, Argument(metavar="STUDY", help="A study file; it may still be running.")],
    out: Annotated[
        Path, Option(metavar="FILE", help="The report as .html, .md or .tex, or its statistics as .csv.")
    ] = Path("report.html"),
    export: Annotated[
        Path | None,
        Option(metavar="DIR", help="Also write each table and figure, and the runs, to this folder."),
    ] = None,
    formats: Annotated[
        str, Option(metavar="LIST", help="What --export writes, of csv, md, tex, pdf, svg and png.")
    ] = "csv,tex,pdf",
    control: Annotated[
        str | None,
        Option(metavar="LABEL", help="Test only against this method, chosen before seeing results."),
    ] = None,
    tolerance: Annotated[
        float, Option(metavar="T", help="A run succeeds within T x max(1, |optimum|) of the optimum.")
    ] = 1e-6,
) -> None:
    """Report on a study: who won, and how sure that is."""
    from gridswarm._report import export as files
    from gridswarm._report.competition_files import write_competition_files
    from gridswarm._report.iohanalyzer import write_iohanalyzer
    from gridswarm._report.study_report import study_document
    from gridswarm._study import Study

    study = Study.open(file)
    require_writable(out, [file])
    if out.suffix.lower() not in (*files.DOCUMENT_WRITERS, ".csv"):
        raise InputError(f"cannot write {out}: --out must end in .html, .md, .tex or .csv")
    known = files.TABLE_FORMATS + files.FIGURE_FORMATS
    wanted = [name.strip().lower() for name in formats.split(",")]
    if strange := [name for name in wanted if name not in known]:
        raise unknown("format", strange[0], known)

    contests = study._contests(control, real("tolerance", tolerance, minimum=0))
    document = study_document(study, contests, control, tolerance)
    if export is not None:
        files.make_folder(export)
        files.write_parts(document, export, wanted)
        announce(write_competition_files(study, contests, export))
        if "csv" in wanted:
            announce(write_iohanalyzer(study, export))
            files.write_summary(contests, export / "summary.csv")
            files.write_runs(study, export / "runs.csv")
    if out.suffix.lower() == ".csv":
        files.write_summary(contests, out)
    else:
        files.write_document(document, out)
    for line in (document.headline, *document.lead, *document.cautions, f"Wrote {out}."):
        print(printable(line))
