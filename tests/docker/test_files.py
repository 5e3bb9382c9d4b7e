"""The container files, against their schemas. tests/study/test_cluster.py runs their scripts."""

import json
import os
import re
import shlex
import subprocess
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import jsonschema
import kubernetes_validate
import pytest
import yaml

from precip_tune import __version__

ROOT = Path(__file__).resolve().parents[2]
COMPOSE = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())
RAYJOB = yaml.safe_load((ROOT / "docker/rayjob.yaml").read_text())
JOB = RAYJOB["spec"]
DOCKERFILE = (ROOT / "docker/Dockerfile").read_text()
PODS = [
    JOB["submitterPodTemplate"],
    JOB["rayClusterSpec"]["headGroupSpec"]["template"],
    *(group["template"] for group in JOB["rayClusterSpec"]["workerGroupSpecs"]),
]


def test_the_compose_file_follows_the_compose_specification():
    stored = files("check_jsonschema") / "builtin_schemas/vendor/compose-spec.json"
    schema = json.loads(stored.read_text())
    jsonschema.validate(COMPOSE, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"services": {"head": {"helthcheck": {}}}}, schema)


def test_services_are_checked_published_on_loopback_and_without_default_secrets():
    for service in COMPOSE["services"].values():
        assert service["healthcheck"]["test"]
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        for name, value in service["environment"].items():
            assert not re.search("PASSWORD|TOKEN", name) or re.fullmatch(r"\$\{\w+:\?.*\}", value)
    assert not {"ports", "container_name"} & COMPOSE["services"]["worker"].keys()  # so they scale


@pytest.mark.parametrize("template", PODS)
def test_the_jobs_pods_follow_the_kubernetes_schema(template):
    pod = {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "node"}, **template}
    kubernetes_validate.validate(pod, "1.33", strict=True)
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(pod | {"spec": pod["spec"] | {"volume": []}}, "1.33", True)
    assert pod["spec"]["securityContext"]["runAsNonRoot"]
    assert pod["spec"]["containers"][0]["image"] == f"precip-tune:{__version__}"


def closed(schema):
    """Kubernetes drops the fields that a schema does not name, so here they are errors."""
    if isinstance(schema, dict):
        schema = {key: closed(value) for key, value in schema.items()}
        if schema.get("type") == "object" and "properties" in schema:
            schema.setdefault("additionalProperties", False)
    return schema


def test_the_job_follows_kuberays_crd():
    if not (path := os.environ.get("KUBERAY_CRD")):
        pytest.skip("needs KUBERAY_CRD, the path of ray.io_rayjobs.yaml from KubeRay's repository")
    versions = yaml.load(Path(path).read_bytes(), yaml.CSafeLoader)["spec"]["versions"]
    (served,) = [each for each in versions if f"ray.io/{each['name']}" == RAYJOB["apiVersion"]]
    validator = jsonschema.Draft4Validator(closed(served["schema"]["openAPIV3Schema"]))
    validator.validate(RAYJOB)
    for mistake in ({"authOption": {}}, {"authOptions": {"mode": "tokens"}}):
        spec = JOB | {"rayClusterSpec": JOB["rayClusterSpec"] | mistake}
        assert not validator.is_valid(RAYJOB | {"spec": spec})


def test_kuberay_has_the_token_and_scales_the_workers():
    cluster = JOB["rayClusterSpec"]
    assert cluster["authOptions"] == {"mode": "token", "secretName": "precip-tune"}
    assert "RAY_AUTH_TOKEN" not in json.dumps(JOB)  # one of our own would hide KubeRay's
    assert cluster["enableInTreeAutoscaling"]
    assert "--no-monitor" in PODS[1]["spec"]["containers"][0]["args"]
    for group in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"]):
        pod = group["template"]["spec"]
        assert pod["restartPolicy"] == "Never"  # as the autoscaler demands
        assert f"--num-cpus={group['rayStartParams']['num-cpus']}" in str(pod["containers"][0])


def test_the_job_names_the_ray_that_is_installed():
    assert JOB["rayClusterSpec"]["rayVersion"].split(".")[:2] == version("ray").split(".")[:2]


def test_the_image_holds_what_the_containers_call_and_does_not_run_as_root():
    copies = [shlex.split(line)[1:] for line in DOCKERFILE.splitlines() if line.startswith("COPY")]
    sources = {each for copy in copies if not copy[0].startswith("--") for each in copy[:-1]}
    let_in = set(re.findall(r"^!(.*)", (ROOT / "docker/Dockerfile.dockerignore").read_text(), re.M))
    assert sources == let_in
    assert all((ROOT / source).exists() for source in sources)
    called = set(re.findall(r"/opt/precip-tune/([\w/-]+)", json.dumps([COMPOSE, JOB])))
    assert called == {"tracking/start", "docker/ray-node"}
    assert all(os.access(ROOT / script, os.X_OK) for script in called)
    assert re.findall(r"^USER (.*)", DOCKERFILE, re.M) == ["1000"]


@pytest.mark.parametrize(
    ("arguments", "cause"), [(["head"], "set RAY_AUTH_TOKEN"), (["worker"], "usage")]
)
def test_a_node_needs_a_token_and_a_head(arguments, cause):
    command = [ROOT / "docker/ray-node", *arguments]
    done = subprocess.run(command, env={"PATH": os.defpath}, capture_output=True, text=True)
    assert done.returncode == 2
    assert cause in done.stderr
