"""The batch script, submitted as the manual says to a SLURM of one node."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

import precip_tune
from precip_tune.data.read import EXAMPLE_PATH
from tests.manual.pages import ROOT, blocks_of, users_environment

SETTINGS = """
ClusterName=test
SlurmctldHost=localhost
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/pgid
SlurmdParameters=config_overrides
StateSaveLocation={0}
SlurmdSpoolDir={0}
SlurmctldPidFile={0}/controller.pid
SlurmdPidFile={0}/node.pid
NodeName=localhost CPUs=2
PartitionName=all Nodes=ALL Default=YES
"""
BOOT = """
hostname localhost && ip link set lo up && ip link add lan type bridge
ip address add 10.0.0.1/24 dev lan && ip link set lan up && ip route add default dev lan
slurmctld -D >&2 & slurmd -D >&2 &
until sinfo --noheader --states idle | grep -q idle; do sleep 1; done
"""


@pytest.mark.slurm
def test_the_batch_script_runs_a_study():
    if not shutil.which("slurmctld"):
        pytest.skip("needs root and Debian's slurm-wlm")
    (_, submit), _ = blocks_of("docs/recipes/cluster.md")
    script = f"{BOOT}{submit}while squeue --noheader | grep -q .; do sleep 1; done"
    apart = ["unshare", "--net", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc"]
    with tempfile.TemporaryDirectory(prefix="s") as name:
        folder = Path(name)
        (folder / "slurm.conf").write_text(SETTINGS.format(folder))
        for link, target in {"rain.csv": EXAMPLE_PATH, "slurm": "", "docker": ""}.items():
            (folder / link).symlink_to(target or ROOT / link)
        env = {k: v for k, v in users_environment().items() if not k.lower().endswith("_proxy")}
        env |= {"SLURM_CONF": f"{name}/slurm.conf", "RAY_TMPDIR": name}
        subprocess.run([*apart, "bash", "-ec", script], cwd=name, env=env, check=True, timeout=400)
        assert "climatology on the test period" in (folder / "slurm-1.out").read_text()
        status = precip_tune.status(workspace=folder / "precip-tune-workspace").iloc[0]
    assert (status.study, status.state, status.planned) == ("on-slurm", "finished", 30)
