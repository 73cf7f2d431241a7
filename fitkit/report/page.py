"""The frame of report.html: one file, with no script and nothing to fetch."""

import html
from collections.abc import Iterable

from fitkit import text
from fitkit.report.blocks import Block, as_html
from fitkit.version import __version__

# The browser itself then refuses to run or to fetch anything, whatever a dataset is called.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 58rem; margin: 0 auto;
  padding: 1rem 1.1rem 3rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; line-height: 1.25; }
h2 { font-size: 1.15rem; margin: 2rem 0 0.5rem; padding-bottom: 0.15rem; border-bottom: 1px solid #ddd; }
p, li { margin: 0.4rem 0; }
ul { padding-left: 1.2rem; }
.verdict { padding: 0.5rem 0.9rem; border-left: 5px solid #009e73; background: #eef8f4; }
.verdict.trouble { border-color: #d55e00; background: #fdf1e8; }
.table { overflow-x: auto; margin: 0.6rem 0; }
table { border-collapse: collapse; font-size: 0.93rem; font-variant-numeric: tabular-nums; }
th, td { padding: 0.22rem 1.2rem 0.22rem 0.3rem; text-align: left; white-space: nowrap; }
td:last-child { white-space: normal; overflow-wrap: normal; }
sup { line-height: 0; }
th { border-bottom: 1.5px solid #444; }
tbody tr:nth-child(even) { background: #f5f5f5; }
tfoot { border-top: 1.5px solid #444; }
tfoot tr:last-child { font-weight: 600; }
figure { margin: 0.6rem 0; }
img { max-width: 100%; height: auto; }
figcaption, footer { font-size: 0.9rem; color: #444; }
footer { margin-top: 2.5rem; border-top: 1px solid #ddd; }
pre { padding: 0.6rem; background: #f5f5f5; white-space: pre-wrap; }
@media (max-width: 40rem) {
  body { padding: 0.5rem 0.6rem 2rem; font-size: 15px; }
  table { font-size: 0.74rem; }
  th, td { padding: 0.2rem 0.25rem; white-space: normal; overflow-wrap: normal; }
}
@media print { section { break-inside: avoid; } th, td { white-space: normal; } }
"""


def page(title: str, blocks: Iterable[Block], command: str, json_name: str) -> bytes:
    """Return a whole HTML page. Its foot has the `command` that made it, which is empty for a call from Python."""
    made_by = (
        f", by this command:</p><pre>{html.escape(text.one_line(command))}</pre>" if command else ", from Python.</p>"
    )
    heading = html.escape(text.one_line(title))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{heading}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{heading}</h1>
<main>
{as_html(blocks, "h2")}
</main>
<footer>
<p>Made with fitkit {__version__}{made_by}
<p>The file {json_name}, written with this page, holds every number at full precision.</p>
</footer>
</body>
</html>
""".encode(errors="replace")
