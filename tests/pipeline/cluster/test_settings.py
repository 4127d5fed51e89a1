import os
import re

import pytest
from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from omegaconf import OmegaConf

from pipeline.cluster import settings
from pipeline.cluster.environment import ROOT
from pipeline.cluster.settings import ClusterSettings, usable_cores
from pipeline.questions.table import defaults
from samplers.errors import BadInput
from samplers.options import build


def configured(*overrides):
    ConfigStore.instance().store("settings", defaults())
    with initialize_config_dir(str(ROOT / "conf"), version_base=None):
        cluster = compose("config", list(overrides)).cluster
    return build(ClusterSettings, OmegaConf.to_container(cluster), "cluster")


@pytest.mark.parametrize("kind", ["local", "inline", "slurm", "pbs", "sge", "lsf"])
def test_every_kind_takes_workers_without_a_plus(kind):
    cluster = configured(f"cluster={kind}", "cluster.workers=3")
    assert (cluster.kind, cluster.expected_slots()) == (kind, 1 if kind == "inline" else 3)


@pytest.mark.parametrize("group", [[], ["cluster=address"]])
def test_an_address_is_never_ignored(group):
    assert configured(*group, "cluster.address=tcp://127.0.0.1:8786").kind == "address"


def test_the_default_is_one_local_worker_for_each_core():
    assert (configured().kind, configured().expected_slots()) == ("local", usable_cores())


def test_batch_jobs_come_whole():
    assert ClusterSettings("slurm", workers=10, cores=4).expected_slots() == 12


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "slurn"}, "Did you mean 'slurm'?"),
        ({"workers": 0}, "cluster.workers: got 0"),
        ({"workers": 10**6}, "from 1 to 1,024"),
        ({"wait": -1}, "cluster.wait: got -1"),
        ({"kind": "address"}, "cluster.address is required"),
        ({"address": "http://127.0.0.1:8787"}, "must look like tcp://host:8786"),
        ({"address": "127.0.0.1"}, "must look like tcp://host:8786"),
        ({"address": "127.0.0.1:99999"}, "must look like tcp://host:8786"),
        ({"kind": "inline", "address": "127.0.0.1:1"}, "use cluster=address"),
        ({"address": "tls://127.0.0.1:1", "tls_cert": "absent.pem"}, "no file absent.pem"),
        ({"address": "tcp://127.0.0.1:1", "tls_cert": __file__}, "starts with tls://"),
        ({"kind": "slurm", "walltime": 3600}, "in quotes"),
        ({"kind": "slurm", "host": "a", "interface": "b"}, "not both"),
    ],
)
def test_mistakes_are_refused(options, message):
    with pytest.raises(BadInput, match=re.escape(message)):
        build(ClusterSettings, options, "cluster")


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "250000 100000"}, [2.5]),
        ("0::/", {"cpu.max": "50000 100000\n"}, [0.5]),
        ("3:cpu:/host/a", {"cpu/cpu.cfs_quota_us": "300\n", "cpu/cpu.cfs_period_us": "100"}, [3]),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, []),
    ],
)
def test_quotas_of_both_versions_of_control_groups(tmp_path, membership, files, expected):
    for name, text in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(settings._quotas(tmp_path / "membership", tmp_path)) == expected


@pytest.mark.parametrize(("quotas", "expected"), [([], 6), ([2.5, 8], 3), ([0.2], 1)])
def test_usable_cores_honour_affinity_and_quota(monkeypatch, quotas, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)), raising=False)
    monkeypatch.setattr(settings, "_quotas", lambda *_: quotas)
    assert usable_cores() == expected
