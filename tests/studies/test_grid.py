"""A grid is expanded as written, and a wrong one is refused before any work."""

import pytest

from gpujump.errors import InputError
from gpujump.simulation.studies import axes, run, study
from gpujump.simulation.studies.grid import load_grid


def test_sweeps_give_every_combination_in_order():
    found = axes.entries(["rv", "bj(pairs={1, 2}, r={4,6})"])
    assert list(found) == ["rv", *(f"bj(pairs={p}, r={r})" for p in (1, 2) for r in (4, 6))]


def test_labels_come_from_a_table_or_a_prefix_and_take_swept_values():
    assert axes.entries({"C {c}": "cpr(c={3,5})"}) == {"C 3": ["cpr(c=3)"], "C 5": ["cpr(c=5)"]}
    assert axes.entries("sbns = bns(zeros=sustain)") == {"sbns": ["bns(zeros=sustain)"]}


def test_a_label_may_be_spelled_like_a_key():
    grid = load_grid({"methods": {"day": "lm(window=day)"}, "every": {"top": "1min"}}, {})
    assert (grid.methods, grid.every) == (["day"], ["top"])


def test_cells_are_the_product_of_the_axes_and_frictions_combine():
    grid = load_grid(
        {
            "models": ["ll1f", {"name": "heston", "rho": 0}],
            "jumps": [None, "poisson"],
            "frictions": [["diurnal", "noise"], "diurnal + noise"],
            "methods": "rv",
        },
        {"frictions": [["diurnal", "noise"], "ticks"]},
    )
    assert len(grid.cells) == 8
    design = grid.cells["heston(rho=0)", "poisson", "diurnal + noise"].design
    assert [part.name for part in design.parts] == ["heston", "poisson", "diurnal", "noise"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"modles": "ll1f"}, "unknown key 'modles'; did you mean 'models'"),
        ({"models": ["ll1f", "hestn"]}, "models: .*'hestn'; did you mean 'heston'"),
        ({"jumps": "poisson(rat=2)"}, "jumps: .*'rat'; did you mean 'rate'"),
        ({"frictions": "lost(share={0.5,2})"}, "frictions: lost: share must be between 0 and 1"),
        ({"methods": ["bnss"]}, "methods: .*'bnss'; did you mean 'bns'"),
        ({"methods": ["bns(form=ratoi)"]}, "'ratoi'.*did you mean 'ratio'"),
        ({"methods": None}, "names no methods"),
        ({"methods": []}, "methods: it is empty"),
        ({"methods": ["bns", "bns"]}, "'bns' names two entries"),
        ({"methods": {"c": "cpr(c={3,4})"}}, "label of a sweep"),
        ({"methods": "cpr(c={3,})"}, "empty value"),
        ({"methods": [["bns", "med"]]}, "list inside a list"),
        ({"methods": {"a": "bns", "days": 5}}, r"'days' stands under \[methods\]"),
        ({"every": {"a": "5min", "days": 1000}}, r"'days' stands under \[every\]"),
        ({"measures": ["sise"]}, "'sise'; did you mean 'size'"),
        ({"measures": ["bias"]}, "none of the measures"),
        ({"every": ["5min", "7min"]}, r"every \(7min\) must divide the day"),
        ({"every": "fast"}, "every must be .* not 'fast'"),
        ({"alpha": 5}, "alpha must be a number between 0 and 1"),
        ({"alpha": []}, "alpha is empty"),
        ({"days": 0}, "days must be a whole number of at least 1"),
        ({"days": "many"}, "days must be a whole number"),
        ({"days": float("inf")}, "days must be a whole number"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"parts": 79}, "parts must be at most 78"),
        ({"models": "ll1f", "jumps": "heston"}, "the cell ll1f x heston x none: give one model"),
        ({"backend": "gpu"}, "unknown backend 'gpu'"),
    ],
)
def test_a_wrong_key_or_value_is_refused_before_any_work(keys, message, tmp_path, monkeypatch):
    monkeypatch.setattr(run, "run_task", None)
    with pytest.raises(InputError, match=message):
        study(out=tmp_path / "out", **{"methods": ["bns"], **keys})
    assert not (tmp_path / "out").exists()


def test_faults_of_a_file_name_it(tmp_path):
    path = tmp_path / "grid.toml"
    with pytest.raises(InputError, match=r"cannot read the grid .*grid\.toml"):
        study(path)
    path.write_text("methods = [bns]")
    with pytest.raises(InputError, match=r"grid\.toml is not valid TOML.*line 1"):
        study(path)
    path.write_text('methods = ["bns"]\nalpah = 0.05')
    with pytest.raises(InputError, match=r"grid\.toml: unknown key 'alpah'; did you mean 'alpha'"):
        study(path)
