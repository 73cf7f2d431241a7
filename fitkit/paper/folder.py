"""The files of the reproduction's report."""

from functools import partial
from pathlib import Path

from fitkit import text
from fitkit.files import PathLike, require_writable, to_json, write_folder
from fitkit.paper.figures.catalogue import FIGURES, PaperFigure
from fitkit.paper.figures.refits import refits_figure
from fitkit.paper.record import PaperRecord
from fitkit.paper.summary import full_text, summary_blocks
from fitkit.paper.tables import tables
from fitkit.plot_style import figure_files
from fitkit.progress import progress_bar
from fitkit.report.blocks import Picture
from fitkit.report.page import page

_JSON_NAME = "reproduce.json"


def write_paper_report(record: PaperRecord, folder: PathLike, progress: bool, command: str = "") -> list[Path]:
    """Write all the files, or none."""
    contents = {_JSON_NAME: to_json(record.to_dict()).encode(), "report.txt": (full_text(record) + "\n").encode()}
    all_tables = tables(record)
    for name, table in all_tables.items():
        contents[f"{name}.csv"] = text.csv_table(table.header, table.rows).encode()
    require_writable(folder, contents)

    figures = {f"figure_{number:02}": figure for number, figure in FIGURES.items()}
    figures["tables_ii_to_iv"] = PaperFigure(
        "Tables II to IV", partial(refits_figure, record), "Each refitted polynomial against the published one."
    )
    pictures = []
    for stem, entry in progress_bar(figures.items(), show=progress, desc="figures"):
        figure = entry.draw()
        contents |= figure_files(figure, stem)
        pictures.append(Picture(entry.title, contents[f"{stem}.png"], figure.get_figwidth(), entry.caption))
    blocks = [*summary_blocks(record), *all_tables.values(), *pictures]
    contents["report.html"] = page(
        "The paper of Klimushin, Bugaev and Sokalski, made again", blocks, command, _JSON_NAME
    )
    return write_folder(folder, contents)
