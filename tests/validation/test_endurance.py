"""Nothing piles up in a long run."""

import gc
import os
import sys
from pathlib import Path

import numpy as np
import pytest

from pyom.diagnostics import Diagnostic
from pyom.setups.acc import ACC


class Resources(Diagnostic):
    def start(self):
        self.megabytes, self.open_files = [], []

    def write(self):
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        self.megabytes.append(pages * os.sysconf("SC_PAGE_SIZE") / 1e6)
        self.open_files.append(len(os.listdir("/proc/self/fd")))


@pytest.mark.validate(group="idealised")
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_and_open_files_stay_flat_over_a_century(tmp_path):
    gc.collect()  # earlier tests' files must not close, nor their memory be freed, during the run
    model, used = ACC(tmp_path, restart_every="1y", output_file_size=20, output_compression=1), Resources("1y")
    model.diagnostics.append(used)
    model.run(until="100y", snapint="1y")
    print(f"MB at years 20 and 100: {used.megabytes[19]:.1f}, {used.megabytes[99]:.1f}; files: {set(used.open_files)}")
    assert len(set(used.open_files)) == 1
    assert np.median(used.megabytes[80:]) < 1.02 * np.median(used.megabytes[20:40])
