from precip_tune.cli.tables import print_table


def test_a_long_name_folds_between_its_parts(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "32")
    print_table(["model", "RMSE"], [["sarima(0,1,1)(0,1,1)+svr-sigmoid/mixed", "61.20"]])
    assert capsys.readouterr().out.splitlines()[2:] == [
        "sarima(0,1,1)(0,1,1)+svr-  61.20",
        "sigmoid/mixed",
    ]
