"""A failure on one rank ends the whole job, with its message."""

import os
import unittest
from concurrent.futures import ThreadPoolExecutor

from support import SMALL, SQUARE, ProgramTest


class Failures(ProgramTest):
    def test_planted_faults(self):
        settings = SMALL + ["Diffusion/Model=faulty", "Diffusion/Terms=1", "Sampling/Points=4"]

        def fail(place, per_sample, rank):
            done = self.call("run", SQUARE, "--output", f"{place}-{per_sample}-{rank}", program=os.environ["ONCOQMC_FAULTY"], ranks=4, status=1,
                             settings=settings + [f"Solver/Ranks per sample={per_sample}"], env={**os.environ, "FAULT": place, "FAULTY_RANK": str(rank)})
            self.assertIn(f"planted fault in {place}", done.stderr, (per_sample, rank))

        # A failing rank waits ten seconds for the others, so the jobs wait side by side.
        with ThreadPoolExecutor(9) as pool:
            jobs = [pool.submit(fail, place, *ranks) for place in ("check", "basis", "solve") for ranks in ((1, 1), (2, 0), (2, 3))]
        for job in jobs:
            job.result()

    def test_plug_ins_need_no_other_change(self):
        summary, folder = self.results("run", SQUARE, program=os.environ["ONCOQMC_FAULTY"],
                                       settings=SMALL + ["Diffusion/Model=faulty"])
        self.assertEqual(summary["qoi"]["clock"]["mean"], 2)
        self.assertIn("Clock", (folder / "report.html").read_text())

    def test_one_rank_cannot_write(self):
        # The second rank may write nothing but empty files. MPI itself needs shared files, unless it uses TCP.
        limited = self.write("limited", '#!/bin/sh\n[ "$OMPI_COMM_WORLD_RANK" = 1 ] && ulimit -f 0\nexec "$ONCOQMC" "$@"\n')
        limited.chmod(0o755)
        for command in ("run", "solve"):
            self.refused("part1.vtu: cannot write", command, SQUARE, "--output", command, program=limited, ranks=2, status=1,
                         settings=SMALL + ["Solver/Ranks per sample=2", "Sampling/Points=1", "Karhunen-Loeve/Cache directory=none"],
                         env={**os.environ, "OMPI_MCA_btl": "self,tcp", "OMPI_MCA_btl_tcp_if_include": "lo"})
        self.assertTrue(list(self.folder.glob("run/checkpoint-*.bin")))


unittest.main()
