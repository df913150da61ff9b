import pytest

from optgap import InputError
from optgap.support.files import atomic_file, read_text


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_file(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    (tmp_path / "file").write_bytes(f"name{line_end}Dražić{line_end}".encode(encoding))
    assert read_text(tmp_path / "file", 100) == "name\nDražić\n"


def test_a_code_page_and_a_large_file_are_named(tmp_path):
    (tmp_path / "file").write_bytes("name\nJosé\n".encode("cp1252"))
    with pytest.raises(InputError, match=r"line 2.*UTF-8"):
        read_text(tmp_path / "file", 100)
    with pytest.raises(InputError, match="limit"):
        read_text(tmp_path / "file", 5)
