import json
import re
import subprocess
import sys
import zipfile
from types import SimpleNamespace

import pytest
from hatchling.build import build_wheel
from helpers import ROOT

from ce_study import cli


def release(monkeypatch, **files):
    monkeypatch.setattr(cli, "_template", lambda: {k: v.encode() for k, v in files.items()})


def test_a_new_release_updates_only_what_the_user_left_alone(tmp_path, monkeypatch):
    release(monkeypatch, changed="1", untouched="1", dropped="1")
    cli.lay_out(tmp_path)
    (tmp_path / "changed").write_text("mine")
    (tmp_path / "theirs").write_text("mine")
    release(monkeypatch, changed="2", untouched="2", theirs="2", added="2")
    assert cli.lay_out(tmp_path) == cli.lay_out(tmp_path) == ["changed", "theirs"]
    found = {path.name: path.read_text() for path in tmp_path.glob("[a-z]*")}
    assert found == {"changed": "mine", "theirs": "mine", "untouched": "2", "added": "2"}


@pytest.mark.slow
def test_the_command_passes_its_arguments_on(tmp_path):
    command = [sys.executable, "-c", "from ce_study.cli import main; raise SystemExit(main())"]
    text = subprocess.check_output([*command, tmp_path / "new", "moment", "--dry-run"], text=True)
    assert "results/runs/moment.csv" in text


@pytest.mark.parametrize("arguments", [[], ["--cores", "2"]])
def test_a_missing_folder_gets_the_usage(monkeypatch, arguments):
    monkeypatch.setattr(sys, "argv", ["ce-study", *arguments])
    with pytest.raises(SystemExit, match="usage"):
        cli.main()


def test_the_advice_for_a_missing_extra_installs_this_project(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["ce-study", "folder"])
    monkeypatch.setattr(cli.importlib.util, "find_spec", lambda name: None)
    with pytest.raises(SystemExit, match=re.escape(f'pip install -e "{ROOT}[study]"')):
        cli.main()
    origin = {"url": "file://localhost/ce", "vcs_info": {"vcs": "git", "commit_id": "abc"}}
    installed = SimpleNamespace(read_text=lambda name: json.dumps(origin))
    monkeypatch.setattr(cli, "__file__", "/nowhere/ce_study/cli.py")
    monkeypatch.setattr(cli.metadata, "distributions", lambda name: [installed])
    with pytest.raises(SystemExit, match=re.escape('"ce[study] @ git+file://localhost/ce@abc"')):
        cli.main()


def test_the_wheel_carries_the_whole_study_and_its_types(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = zipfile.ZipFile(tmp_path / build_wheel(str(tmp_path))).namelist()
    assert {"ce/py.typed", *(f"ce_study/template/{name}" for name in cli._template())} <= set(names)
    assert {f"ce_study/template/docs/{page.name}" for page in cli.manual()} < set(names)
    assert all(name.startswith(("ce/", "ce_study/", "ce-")) for name in names)
