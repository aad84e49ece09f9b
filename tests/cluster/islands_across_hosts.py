"""Islands on the hosts of `across_hosts`. Like it, pytest runs this file only by name."""

import signal
import sys

import numpy as np
import psutil

from tests.cluster.across_hosts import HEAD, hosts, workplace  # noqa: F401
from tests.cluster.sweeps import Driver


def test_the_islands_of_a_host_that_is_cut_off_are_replaced(hosts, workplace):  # noqa: F811
    saved = workplace / "saved"
    command = [*hosts.on("head", workplace), sys.executable, "-m", "mliga_ray", "solve", "Ta051_3"]
    command += ["--islands", 4, "--address", HEAD, "--checkpoint", saved, "--time-limit", 900]

    def searches():
        with np.load(saved) as archive:
            return sum(name.endswith("/elite_jobs") for name in archive)

    driver = Driver(command, env=hosts.variables)
    driver.until(lambda: saved.exists() and searches() == 4)
    hosts.ip("head", "link set dev one down")
    driver.until(lambda: driver.output.count("replacing it") >= 2 and searches() < 4)
    driver.until(lambda: searches() == 4)
    psutil.Process(driver.pid).children()[0].send_signal(signal.SIGINT)  # not to nsenter
    assert "Makespan" in driver.ends_with(130)
