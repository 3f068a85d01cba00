"""A new stage costs one file and one line, and the SDK's file lists follow from the linker."""

import json
import shutil
import subprocess

from vitalbit.c_kernels._native import ffi, lib
from vitalbit.c_kernels.stage_files import DEVICE, STAGE_FILES, registered_stages, write_stage_files

TOY_LINE = "    X(VB_CLASSIFIER_TOY, 99, vb_toy_classifier) \\\n"
TOY_FILE = """
#include "vb_curves.h"
#include "vb_stages.h"

static vb_error check(const vb_table *table, size_t size, uint32_t *scratch_size)
{
    *scratch_size = 0;
    return size == 0 && table->class_count == 2 ? VB_OK : VB_ERR_MALFORMED;
}

static void score(const vb_table *table, const int16_t *inputs, void *scratch, int32_t *scores)
{
    scores[0] = vb_sigmoid(-inputs[0]);
    scores[1] = vb_sigmoid(inputs[0]);
}

const vb_classifier vb_toy_classifier = {VB_CLASSIFIER_TOY, check, score};
"""
FINDS_THE_TOY = """
#include "vb_stages.h"

int main(void)
{
    const vb_classifier *const *each = vb_classifiers;
    while (*each != NULL && (*each)->id != 99)
        each++;
    return *each == NULL;
}
"""


def test_python_reads_each_stages_own_id():
    for prefix, stages in (
        ("VB_FRONT_END_", lib.vb_front_ends),
        ("VB_CLASSIFIER_", lib.vb_classifiers),
    ):
        ids = [getattr(lib, name) for name in registered_stages() if name.startswith(prefix)]
        assert [stages[index].id for index in range(len(ids))] == ids
        assert stages[len(ids)] == ffi.NULL
        assert len(set(ids)) == len(ids)


def test_no_two_files_share_a_name():
    names = [path.name for path in DEVICE.rglob("*.[ch]")]
    assert len(set(names)) == len(names)


def test_a_toy_classifier_is_one_file_and_one_line(tmp_path):
    device = shutil.copytree(DEVICE, tmp_path / "device")
    (device / "classifiers" / "vb_toy.c").write_text(TOY_FILE)
    registry, marker = device / "core" / "vb_registry.h", "    /* Add a classifier"
    registry.write_text(registry.read_text().replace(marker, TOY_LINE + marker))

    (tmp_path / "main.c").write_text(FINDS_THE_TOY)
    includes = {f"-I{path.parent}" for path in device.rglob("*.h")}
    subprocess.run(["cc", *includes, "main.c", *device.rglob("*.c")], cwd=tmp_path, check=True)
    subprocess.run([tmp_path / "a.out"], check=True)

    write_stage_files(tmp_path / "files.json", device)
    stages = json.loads((tmp_path / "files.json").read_text())
    toy = set(stages.pop("VB_CLASSIFIER_TOY")["files"])
    core = set(stages["VB_FRONT_END_FEATURES"]["files"])
    assert toy - core == {"vb_toy.c", "vb_curves.c", "vb_curves.h"}
    assert stages == json.loads(STAGE_FILES.read_text())
