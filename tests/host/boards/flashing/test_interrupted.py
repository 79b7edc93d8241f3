"""A board loses power during a flash, at every point where that could matter."""

import shutil
from itertools import count

import pytest

from gridgossip.boards.flashing import bundle
from gridgossip.boards.flashing.bundle import MAIN
from gridgossip.boards.flashing.install import STAGING
from rigs.unix_board import UnixBoard


def installed(board):
    return {path: data for path, data in board.files().items() if not path.startswith(STAGING)}


def flash(gridgossip, folder, **settings):
    with UnixBoard(folder, **settings) as board:
        code, output = gridgossip("flash", "--port", board.port)
    assert code == board.lost_power, output
    assert ("stopped answering" in output) == board.lost_power
    return board


@pytest.mark.usefixtures("small_firmware")
def test_a_flash_cut_at_each_file_goes_on_from_there(fleet, gridgossip):
    fleet(roof={})
    whole = flash(gridgossip, "uninterrupted").files()
    (UnixBoard("board").folder / "main.py").write_bytes(b"blink()")

    # The first flash is cut in its first file. Each later one mends that and is cut in the next.
    for cuts in range(len(whole)):
        board = flash(gridgossip, "board", cut_at="file", after=min(cuts, 1))
        assert board.lost_power
        assert len(board.files()) == 1 + cuts + 1
        assert installed(board) == {MAIN: b"blink()"}
    assert flash(gridgossip, "board").files() == whole | {"/main.py.bak": b"blink()"}


@pytest.mark.usefixtures("small_firmware")
@pytest.mark.parametrize("edit_main", [False, True])
def test_an_upgrade_cut_at_each_rename_never_starts_a_mixture(
    fleet, gridgossip, monkeypatch, tmp_path, edit_main
):
    fleet(roof={})
    older = tmp_path / "older.py"
    older.write_text("OLD = True")
    with monkeypatch.context() as patch:
        sources = bundle.board_sources() | {"lib/gridgossip_agent/protocol/topics.py": older}
        sources["lib/dropped/module.py"] = older
        patch.setattr(bundle, "board_sources", lambda: sources)
        start = flash(gridgossip, "old")
    new = flash(gridgossip, "new").files()
    if edit_main:
        (start.folder / "main.py").write_bytes(b"blink()")
        new["/main.py.bak"] = b"blink()"

    for moves in count():
        folder = shutil.copytree("old", f"board{moves}")
        board = flash(gridgossip, folder, cut_at="move", after=moves)
        if not board.lost_power:
            break
        assert MAIN not in board.files() or installed(board) == start.files()
        assert flash(gridgossip, folder).files() == new
    assert moves == 5  # main.py out, the dropped module, topics, the manifest, main.py in
    assert board.files() == new
