"""Sheets, the competitions' files and IOHprofiler's folders, each checked against itself."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

import gridswarm as gs
from study_tools import command, report_text

pytest.importorskip("minionpy")
pytestmark = pytest.mark.filterwarnings("default")
CEC = ["--protocol=cec2022", "--method=A"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def imported(text, *flags, name="runs.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return command("import", name, *flags)


def runs():
    return list(gs.Study.open("study.db").runs)


def refused(capsys, code, message):
    assert code == 2
    assert message in capsys.readouterr().err
    assert not os.path.exists("study.db")


def column_2022(unsolved, last, final=0.0):
    return np.r_[np.logspace(4, -3, unsolved), np.full(16 - unsolved, final), last]


def test_a_last_row_that_the_errors_contradict_gives_way_to_them(capsys):
    # The recording points at D = 10 include 3,169, 5,023, 12,619 and 20,000.
    np.savetxt("rows_1_10.txt", np.c_[column_2022(10, 11), column_2022(16, 16), column_2022(0, 1)])
    np.savetxt("mixed_1_10.txt", np.c_[column_2022(7, 5000), column_2022(10, 5000), column_2022(16, 200_000)])
    assert command("import", ".") == 0
    assert "it says 11 in rows_1_10.txt, run 1" in capsys.readouterr().err
    assert [run.nfev for run in runs()] == [5000, 20_000, 200_000, 20_000, 200_000, 200]
    assert "In 3 runs of rows, the file's evaluations contradict its errors" in report_text("study.db")


def test_files_of_another_budget_are_not_corrected():
    settings = {"runs": 3, "protocol": "cec2022", "max_evals": 30_000, "path": "made.db"}
    made = gs.study(["cec2022/f1:dim=10", "cec2022/f10:dim=10"], "l-shade", **settings)
    assert command("report", "made.db", "--out=r.md", "--export=out", "--formats=md") == 0
    assert command("import", "out") == 0
    assert runs()[0].nfev < 30_000
    back = gs.Study.open("study.db").summary()
    assert back[0]["evaluations_to_target"] == made.summary()[0]["evaluations_to_target"]
    assert runs()[-1].history[-2, 0] == 18_928  # 30,000 / 10^0.2
    assert "contradict" not in report_text("study.db")


def test_values_in_a_competitions_file_are_not_taken_for_errors(capsys):
    np.savetxt("A_1_10.txt", np.c_[np.linspace(900, 100, 14), np.linspace(900, 105, 14)])
    refused(capsys, command("import", "A_1_10.txt"), "--figures values")
    assert command("import", "A_1_10.txt", "--figures=values") == 0
    assert [(run.fun, run.history[0, 1]) for run in runs()] == [(100, 900), (105, 900)]


def test_final_results_under_a_competitions_name_are_refused(capsys):
    np.savetxt("A_1_10.txt", np.random.default_rng(0).random((14, 30)))
    refused(capsys, command("import", "A_1_10.txt"), "not the best errors")


def test_labels_and_a_square_file_do_not_shift_the_runs():
    errors = np.outer(np.arange(14, 0, -1), np.random.default_rng(0).random(14))
    np.savetxt("turned_5_10.txt", errors.T)
    np.savetxt(
        "labelled_5_10.csv", np.c_[np.arange(15) * 1000, np.r_[[np.arange(1, 15)], errors]], delimiter=","
    )
    assert command("import", "labelled_5_10.csv", "turned_5_10.txt") == 0
    assert [run.details["error"] for run in runs()] == errors[-1].tolist() * 2


ERRORS_2024 = np.c_[np.r_[np.geomspace(1e9, 1e-7, 600), np.zeros(400)], np.geomspace(1e9, 2.5, 1000)]


@pytest.mark.parametrize(
    ("name", "matrix", "solved_at"),
    [
        ("A_F5_D30.txt", np.r_[ERRORS_2024, [[180_123, 300_000]]].T, 180_123),
        ("A_D30_S5.txt", ERRORS_2024, 180_300),
        ("A_F#5_D#30.mat", ERRORS_2024, 180_300),
        ("A_F5_Min_EV.mat", np.r_[[[2e9, 2e9]], ERRORS_2024], 180_300),
        ("A_5.txt", ERRORS_2024, 180_300),
    ],
)
def test_the_files_of_2024_as_its_entries_wrote_them(name, matrix, solved_at):
    if "Min_EV" in name:
        pytest.importorskip("scipy.io").savemat(name, {"Min_EV": matrix})
    else:
        np.savetxt(name, matrix, delimiter="," if "S5" in name else "\t")
    assert command("import", name) == 0
    assert [(run.problem, run.method, run.fun) for run in runs()] == [
        ("cec2017/f6:dim=30", "A", 600),
        ("cec2017/f6:dim=30", "A", 602.5),
    ]
    assert runs()[1].history[0].tolist() == [300, 1e9 + 600]
    assert gs.Study.open("study.db").summary()[0]["evaluations_to_target"] == solved_at + 300_000


@pytest.mark.parametrize(
    ("numbers", "flags", "meant"),
    [((1, 2, 29), [], (1, 3, 30)), ((1, 3, 30), [], (1, 3, 30)), ((5,), ["--not-renumbered"], (5,))],
)
def test_both_numberings_of_2024(numbers, flags, meant):
    for number in numbers:
        np.savetxt(f"A_F{number}_D30.txt", ERRORS_2024)
    assert command("import", ".", *flags) == 0
    assert gs.Study.open("study.db").problems == [f"cec2017/f{number}:dim=30" for number in meant]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("Run,F1,F2\n1.0,0.5,4\n2.0,2,8\n3.0,3.5,6\n", [*CEC, "--dim=10"]),
        ("Errors at D = 10\n\nRun;F1;F2\n1;0,5;4\n2;2;8\n3;3,5;6\nMean;2;6\nStd;1,5;2\nBest;0,5;4\n", CEC),
        (",F1 (10D),F2 (10D)\n0,300.5,404\n1,302,408\n2,303.5,406\n", [*CEC, "--figures=values"]),
        ("Lauf,F1,F2\nLauf 1,0.5,4\nLauf 2,2,8\nLauf 3,3.5,6\n", [*CEC, "--dim=10"]),
        ("F1\tF2\n0.5\t4\n2\t8\n3.5\t6\n", [*CEC, "--dim=10"]),
        ("Algorithm,D,Trial,1,2\nA,10,run 1,0.5,4\n,,run 2,2,8\n,,run 3,3.5,6\n", CEC[:1]),
        ("Function,D,Run 1,Run 2,Run 3,Best,Mean\nF1,10,0.5,2,3.5,0.5,2\nF2,10,4,8,6,4,6\n", CEC),
        (",0,1,2\ncec2022/f1:dim=10,0.5,2,3.5\ncec2022/f2:dim=10,4,8,6\n", CEC[1:]),
    ],
)
def test_a_sheet_of_runs_by_functions(text, flags):
    assert imported(text, *flags) == 0
    assert gs.Study.open("study.db").problems == ["cec2022/f1:dim=10", "cec2022/f2:dim=10"]
    assert [(run.method, run.fun) for run in runs()] == [
        ("A", fun) for fun in (300.5, 302, 303.5, 404, 408, 406)
    ]


def test_a_workbook_has_a_sheet_for_each_method_and_dimension():
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Algorithm", "F1", "F2"])
    book.active.append(["GWO", 1.0, 2.0])
    for title in ("GWO 10D", "GWO 20D", "PSO_D10"):
        sheet = book.create_sheet(title)
        for row in (["Run", "F1", "F2"], [1, 300.0, 401.0], [2, 302.0, None]):
            sheet.append(row)
    book.save("all.xlsx")
    assert command("import", "all.xlsx", "--protocol=cec2022") == 0
    assert {(run.method, run.problem[-2:]) for run in runs()} == {("GWO", "10"), ("GWO", "20"), ("PSO", "10")}
    assert sorted(run.fun for run in runs()) == [300] * 3 + [302] * 3 + [401] * 3


FALLING = [f"{step},{100 / step},{50 / step}\n" for step in range(1, 9)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("function,runs,mean_error,std_error,best_error\nF1,30,9,4,1\nF2,30,9,4,1\n", "sums up many runs"),
        ("function,best,avgFitness\nF1,301,309\n", "sums up many runs"),
        ("function,runs,error\nF1,30,9\n", "sums up many runs"),
        ("function,NP,best,mean,SD\nF1,20,301,309,1\nF1,50,302,305,1\n", "sums up many runs"),
        ("function,mean,std\nF1,9,4\n", "holds statistics"),
        ("function,metric,value\nF1,Best,301\nF1,Mean,309\nF1,Worst,320\n", "the rows are statistics"),
        ("function,iteration,error\n" + "".join(f"F1,{k},{1 / k}\n" for k in range(1, 9)), "step by step"),
        (",F1,F2\nBest,1,2\nMean,3,4\nStd,1,1\n", "holds statistics"),
        ("Algorithm,F1,F2\nA,1,2\n", "one figure a function"),
        ("Iteration,F1,F2\n" + "".join(FALLING), "steps of 'Iteration'"),
        (",F1,F2\n" + "".join(FALLING), "like the course of one run"),
        ("Run,F1,F2\n1,1,2\n2,3,4\nMean,2,30\n", "the mean is given as 30, but that of the runs is 3"),
        ("Run,F1,F2\n1,1,2\n2,3,4\nBest,1,9\n", "the best is given as 9, but that of the runs is 2 or 4"),
        ("Run,F1,F2\n1,1,2\n2,3,4\nMedian,2,9\n", "the median is given as 9"),
        ("Name,F1,F2\nGWO,1,2\nPSO,3,1\n", "its rows are named 'GWO', 'PSO'"),
        ("F1,F2\n1,20\n6,10\n2,60\n3,30\n2.6,26.5\n", "last 2 rows must be statistics"),
        ("function,kind,error\nF1,a,1\nF1,b,6\nF1,c,2\nF1,mean,3\n", "row 5, column 'kind': this row is the"),
        ("Run,F1,F2\n1,1,2\n2,oops,4\n", "row 3, column 'F1'"),
        ("Run,F1,F2\n1,3000,4000\n2,5000,6000\n", "errors or values?"),
    ],
)
def test_what_is_not_runs_is_refused(capsys, text, message):
    refused(capsys, imported(text, *CEC, "--dim=10"), message)


@pytest.mark.parametrize(
    "text",
    [
        "function,run,error,mean fitness,std fitness\nF1,1,1,9,2\nF1,2,2,9,2\n",
        "function,best error,max evals,mean time\nF1,1,500,2\nF2,2,500,2\n",
    ],
)
def test_runs_may_have_statistics_of_their_own(text):
    assert imported(text, *CEC, "--dim=10") == 0
    assert [run.details["error"] for run in runs()] == [1, 2]


def log(folder, problems, info="plain"):
    """Two runs of random search on each, and their best values."""
    ioh, rng, best = pytest.importorskip("ioh"), np.random.default_rng(0), []
    logger = ioh.logger.Analyzer(root=".", folder_name=folder, algorithm_name="RS", algorithm_info=info)
    for number, instance, dim, suite in problems:
        problem = ioh.get_problem(number, instance, dim, getattr(ioh.ProblemClass, suite))
        problem.attach_logger(logger)
        for _ in range(2):
            values = [
                problem(rng.integers(0, 2, dim).tolist() if suite == "PBO" else rng.uniform(-5, 5, dim))
                for _ in range(30)
            ]
            best.append(max(values) if suite == "PBO" else min(values))
            problem.reset()
    logger.close()
    return best


def test_iohprofilers_folder_joins_a_study():
    gs.study("bbob/f1:dim=2:instance=1", "de", runs=2, max_evals=30, path="study.db")
    best = log("data", [(number, 1, 2, "BBOB") for number in range(1, 25)] + [(24, 3, 5, "BBOB")])
    assert command("import", "data") == 0
    theirs = [run for run in runs() if run.method == "RS"]
    assert [run.fun for run in theirs] == pytest.approx(best, rel=1e-12)
    assert (theirs[0].problem, theirs[-1].problem) == (
        "bbob/f1:dim=2:instance=1",
        "bbob/f24:dim=5:instance=3",
    )
    assert all(run.problem.startswith("bbob/") and run.nfev == 30 for run in theirs)
    assert all(run.history[-1, 1] == run.fun and (np.diff(run.history[:, 1]) < 0).all() for run in theirs)


def test_functions_that_only_look_like_ours_stay_apart():
    best = log(
        "data", [(1, 1, 16, "PBO"), (3, 1, 2, "SBOX"), (1001, 1, 10, "CEC2022"), (1003, 1, 10, "CEC2022")]
    )
    assert command("import", "data") == 0
    study = gs.Study.open("study.db")
    assert [label.partition(":")[0][:10] for label in study.problems] == [
        "OneMax",
        "Rastrigin",
        "cec2022/f1",
        "CEC2022Sch",
    ]
    assert study.summary()[0]["best"] == max(best[:2]) > min(best[:2])


def test_a_folder_that_contradicts_itself_or_another_is_refused(capsys):
    log("a", [(1, 1, 2, "BBOB")])
    log("b", [(1, 1, 2, "BBOB")], info="larger steps")
    refused(capsys, command("import", "a", "b"), "both hold RS, with other settings")
    (path,) = Path("a").glob("*.json")
    index = json.loads(path.read_text(encoding="utf-8"))
    index["scenarios"][0]["runs"][0]["best"]["y"] += 1
    path.write_text(json.dumps(index), encoding="utf-8")
    refused(capsys, command("import", "a"), "but its data file has")
    path.write_text(json.dumps(index)[:99], encoding="utf-8")
    refused(capsys, command("import", "a"), "is damaged")
    (data,) = Path("b").rglob("*.dat")
    data.write_text("evaluations raw_y\n1 5\n", encoding="utf-8")
    refused(capsys, command("import", "b"), "has 1 runs, but")


def test_the_older_index():
    Path("data_f2").mkdir()
    names = '"function evaluation" "current f(x)" "best-so-far f(x)" "current af(x)+b" "best af(x)+b"\n'
    course = f"{names}1 9 9 0 0\n7 2.5 2.5 0 0\n40 8 2.5 0 0\n{names}1 4 4 0 0\n"
    Path("data_f2/f2.dat").write_text(course, encoding="utf-8")
    index = (
        "suite = 'BBOB', funcId = 2, DIM = 5, algId = '(1+1), ES'\n%\ndata_f2\\f2.dat, 1:40|2.5,\n1:50|4\n"
    )
    assert imported(index, name="IOHprofiler_f2.info") == 0
    assert [(run.problem, run.method, run.nfev, run.details["errors"]) for run in runs()] == [
        ("bbob/f2:dim=5", "(1+1), ES", 40, [9, 2.5]),
        ("bbob/f2:dim=5", "(1+1), ES", 50, [4]),
    ]


def test_a_table_may_have_the_name_of_a_competitions_file():
    assert imported("2022 results\nproblem,method,fun\np,A,1\n", name="results_1.csv") == 0
    assert [run.fun for run in runs()] == [1]


def test_a_sheet_from_pandas_may_have_the_name_of_a_competitions_file():
    assert imported(",0,1,2\nF1,0.5,2,3.5\nF2,4,8,6\n", *CEC, "--dim=10", name="gwo_10.csv") == 0
    assert len(runs()) == 6


def test_a_variant_may_be_called_mean():
    assert imported("function,kind,error\nF1,a,1\nF1,b,6\nF1,c,2\nF1,mean,4\n", *CEC, "--dim=10") == 0


def test_the_tables_that_a_folder_leaves_out_are_named(capsys):
    np.savetxt("A_1_10.txt", np.c_[column_2022(16, 200_000), column_2022(10, 20_000)])
    Path("rivals.csv").write_text("function,method,error\nF1,B,1\n", encoding="utf-8")
    assert command("import", ".") == 0
    assert "not used, unless you name them: rivals.csv" in capsys.readouterr().err.replace("'", "")
