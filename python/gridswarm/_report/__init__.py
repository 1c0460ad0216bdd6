"""Reports: a study as a document, and a document as HTML, Markdown, LaTeX, CSV and figures."""
