import pandas as pd
import pytest

import whitebox_mpc as wb
from tests.disks import hold_open
from whitebox_mpc.workflows.study import dispatch


@pytest.mark.usefixtures("cases_run_here")
def test_a_table_that_is_open_in_a_spreadsheet_costs_no_case(tmp_path, monkeypatch):
    file, out = tmp_path / "study.toml", tmp_path / "out"
    file.write_text("job = 'simulate'\n[set]\nsimulation.days = 6\n")
    with monkeypatch.context() as while_open:
        hold_open(while_open, "table.csv")
        with pytest.raises(wb.InputError, match=r"table\.csv: .* close it"):
            wb.study(file, out)
    assert (out / "report.html").is_file()
    monkeypatch.delattr(dispatch, "workers")  # nothing is left to run
    wb.study(file, out)
    assert pd.read_csv(out / "table.csv")["status"].tolist() == ["done"]
