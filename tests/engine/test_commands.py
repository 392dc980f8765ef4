import subprocess
import sys

import pytest

from gpujump.cli import doctor
from gpujump.cli.main import COMMANDS, main
from gpujump.methods.registry import method_classes


def test_doctor_checks_the_backends_that_work(cpu, capsys):
    assert main(["doctor"]) == 0
    lines = {line.split()[0]: line for line in capsys.readouterr().out.splitlines()}
    assert "agree with numpy" in lines["cpu"]
    assert "agree with numpy" in lines["cuda"] or "not available" in lines["cuda"]


def test_doctor_fails_on_wrong_numbers(cpu, capsys, monkeypatch):
    monkeypatch.setattr(doctor, "mismatches", lambda *args: ["out[0] is 1, not 2"])
    assert main(["doctor"]) == 1
    assert "out[0] is 1, not 2" in capsys.readouterr().out


def test_methods_lists_them_all_and_describes_each(capsys):
    assert main(["methods"]) == 0
    assert set(method_classes()) <= set(capsys.readouterr().out.split())
    for name in method_classes():
        assert main(["methods", name]) == 0
        assert capsys.readouterr().out.startswith(name)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["scna"], "did you mean 'scan'"),
        (["methods", "rvv"], "did you mean 'rv'"),
        (["methods", "--hepl"], "did you mean '--help'"),
        (["doctor", "now"], "unrecognized arguments"),
    ],
)
def test_bad_usage_is_one_message_and_status_2(words, message, capsys):
    assert main(words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: gpujump {command}" in capsys.readouterr().out


def test_importing_the_package_and_its_command_loads_no_heavy_library():
    code = "import sys, gpujump.cli.main; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
