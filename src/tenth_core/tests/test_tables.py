import numpy as np
import pytest

from tenth_core.files.tables import parse_table


@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#N/A"])
def test_a_spreadsheets_error_is_a_broken_row_and_not_a_comment(error):
    table = parse_table(f"x,y,v\n{error},2,3\n# a note\n4,5,6 # another\n")
    assert table.line_numbers == [2, 4]
    assert np.isnan(table.values).tolist() == [[True, False, False], [False] * 3]
