"""--resume among linked files, also from the record that version 0.1.0 kept."""

import json
import os
from pathlib import Path

import pytest
from command import lent_pool, report, respin, tree
from shots import apart, build_shot, modes, shown
from stage import animate, armature, save
from test_flags import record_name

from respin.addon.batch.files.ledger import fingerprint

FIRST_FIELDS = {  # of a result in version 0.1.0
    "result": "path output backup changed status tolerance totals tracks findings orders blender",
    "totals": "objects bones actions keys_before keys_after error problems",
    "tracks": "object bone action status from_mode to_mode slot delta keys_before keys_after "
    "error error_between_frames start end",
}


@pytest.fixture
def folder(tmp_path):
    armature(bones=("keyed", "spared"))
    rig = save(tmp_path / "in" / "rig.blend")
    build_shot(tmp_path / "in" / "shot.blend", rig, lambda rig: animate(rig.pose.bones["keyed"]))
    return tmp_path / "in"


def as_first_kept(entry, part="result"):
    kept = {name: entry[name] for name in FIRST_FIELDS[part].split()}
    if part == "result":
        kept["totals"] = as_first_kept(entry["totals"], "totals")
        kept["tracks"] = [as_first_kept(track, "tracks") for track in entry["tracks"]]
    return kept


@pytest.mark.parametrize("in_place", [False, True])
def test_a_run_of_the_first_release_that_stopped_between_a_shot_and_its_rig(
    folder, tmp_path, in_place
):
    rig, shot, out = (
        folder / "rig.blend",
        folder / "shot.blend",
        folder if in_place else tmp_path / "out",
    )
    line = f"convert {folder} --to zxy " + ("--in-place" if in_place else f"--output {out}")
    before, original, done = shown(shot), rig.read_bytes(), out / shot.name
    result = as_first_kept(report(*line.split())["shot.blend"])
    (out / rig.name).unlink()
    rig.write_bytes(original)
    result["needs"] = [[str(rig), "Rig", 'pose.bones["spared"]']]
    entry = {"path": str(shot), "files": [fingerprint(shot), fingerprint(done)], "result": result}
    record = Path(os.environ["XDG_CACHE_HOME"], "respin", f"{record_name(line)}.jsonl")
    record.write_text(json.dumps(entry) + '\n{"path": "cut sh')

    run = respin(*line.split(), "--resume", "--json", tmp_path / "r.json", "--html", tmp_path / "r")
    assert f"skipped {shot}" in run.stdout and fingerprint(done) == entry["files"][1]
    assert modes(out / rig.name) == {"keyed": "ZXY", "spared": "XYZ"}
    assert apart(before, shown(done))[0] <= 0.25
    assert (
        json.loads((tmp_path / "r.json").read_text())["files"][1]["totals"]["scene_error"] is None
    )


def test_ctrl_c_during_the_proof_replaces_nothing_and_loses_no_work(folder, monkeypatch):
    run, asked = lent_pool().run, []

    def interrupted_once(tasks):
        for task, answer in run(tasks):
            asked.append(task.command)
            if asked.count("prove") == 1 and task.command == "prove":
                raise KeyboardInterrupt
            yield task, answer

    monkeypatch.setattr(lent_pool(), "run", interrupted_once)
    call = ("convert", folder, "--to", "zxy", "--in-place")
    before, originals = shown(folder / "shot.blend"), [p.read_bytes() for p in folder.iterdir()]
    assert respin(*call).returncode == 130
    assert [path.read_bytes() for path in folder.iterdir()] == originals
    assert all(entry["changed"] for entry in report(*call, "--resume").values())
    assert asked.count("convert") == asked.count("prove") == 2
    assert len(tree(folder)) == 4 and apart(before, shown(folder / "shot.blend"))[0] <= 0.25
