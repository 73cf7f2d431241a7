"""The files of a run: the table itself, and `NAME.partial` beside it until the table is whole."""

import glob
from pathlib import Path

from fitkit.errors import InputError
from fitkit.files import PathLike, atomic_file
from fitkit.propagation.monte_carlo import archive
from fitkit.propagation.monte_carlo.survival_table import (
    FORMAT_VERSION,
    SurvivalTable,
    arrays,
    differences,
    from_parts,
    header,
)
from fitkit.version import __version__

_FORMAT = "fitkit survival checkpoint"


class RunFiles:
    """Reads and writes the files of one run, and never replaces a file that belongs to another."""

    def __init__(self, out: PathLike) -> None:
        self.out = Path(out)
        self.partial = Path(f"{self.out}.partial")

    def finished(self, wanted: SurvivalTable) -> SurvivalTable | None:
        """Return the table in the output file, if there is one; it must be made like `wanted`."""
        if not _exists(self.out):
            return None
        table = SurvivalTable.load(self.out)
        _require_match(self.out, table, wanted)
        return table

    def resume(self, empty: SurvivalTable) -> tuple[SurvivalTable, int]:
        """Return the counts so far and the number of muons behind them. Fails if nothing can be written."""
        table, done = self._read_partial(empty) if _exists(self.partial) else (empty, 0)
        self.save_partial(table, done)
        return table, done

    def save_partial(self, table: SurvivalTable, muons_done: int) -> None:
        """Store the counts of the first `muons_done` muons of the run."""
        state = {"format": _FORMAT, "fitkit": __version__}
        content = archive.pack({**state, "muons_done": muons_done, **header(table)}, arrays(table), compress=False)
        with atomic_file(self.partial) as stream:
            stream.write(content)

    def save(self, table: SurvivalTable) -> None:
        """Write the whole table, unless the file already holds it."""
        existing = self.finished(table)
        if existing is None:
            table.save(self.out)
        elif existing != table:
            raise InputError(f"{self.out} holds other counts: choose another output file, or delete this one")

    def clean_up(self) -> None:
        """Remove the checkpoint, and what a kill in the middle of a write has left."""
        self.partial.unlink(missing_ok=True)
        for target in (self.out, self.partial):
            for scratch in target.parent.glob(f".{glob.escape(target.name)}.{'[0-9a-f]' * 8}.tmp"):
                scratch.unlink(missing_ok=True)

    def _read_partial(self, wanted: SurvivalTable) -> tuple[SurvivalTable, int]:
        source = str(self.partial)
        state, stored = archive.unpack(archive.read_bytes(self.partial), _FORMAT, FORMAT_VERSION, source)
        table, done = from_parts(state, stored, source), state.get("muons_done")
        _require_match(self.partial, table, wanted)
        if state.get("fitkit") != __version__:
            raise InputError(
                f"{source} was begun by fitkit {state.get('fitkit')}, whose random numbers may differ: "
                "finish it with that version, or delete it to start again"
            )
        if type(done) is not int or not 0 <= done <= table.muons * table.energy_gev.size:
            raise InputError(f"{source} is damaged: delete it to start again")
        return table, done


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another path") from error


def _require_match(path: Path, found: SurvivalTable, wanted: SurvivalTable) -> None:
    conflicts = differences(found, wanted)
    if conflicts:
        raise InputError(f"{path} and this run differ in {conflicts}: choose another output file, or delete this one")
