import pytest

from analysis.report.fonts import Fonts
from analysis.report.layout import Column, height_mm, note, paginate, table
from analysis.report.typesetting import Typesetter


@pytest.mark.parametrize("spare_mm", [-6, -1, 0.1, 1])
def test_a_note_stays_under_the_last_rows_of_its_table(spare_mm):
    setter = Typesetter(Fonts(()))
    head, *rows = table(setter, [Column("Row", 1)], [[str(n)] for n in range(20)])
    remark = note(setter, "The longest 20.")
    page_mm = height_mm([head, *rows]) + spare_mm
    first, second = paginate([head, *rows, remark], page_mm)
    assert (first, second) == ([head, *rows[:-2]], [head, *rows[-2:], remark])
    assert height_mm(first) <= page_mm
