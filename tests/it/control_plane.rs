//! The manifests on a real Kubernetes control plane. It has no nodes, so pods are admitted and
//! never run.

use std::process::Command;

use serde_json::{Value, json};

use crate::support::{
    Folder, Process, conda_program, eventually, free_address, program, repository, succeed,
};

struct ControlPlane {
    _processes: [Process; 3],
    folder: Folder,
}

impl ControlPlane {
    fn start() -> Option<Self> {
        conda_program("conda-kubectl")?;
        let folder = Folder::default();
        let [store, peer, api] = [(); 3].map(|()| free_address());
        let etcd = Process::start(conda_program("etcd")?.args([
            format!("--data-dir={}", folder.path("etcd")),
            format!("--listen-client-urls=http://{store}"),
            format!("--advertise-client-urls=http://{store}"),
            format!("--listen-peer-urls=http://{peer}"),
            "--unsafe-no-fsync".to_owned(),
        ]));
        let key = succeed(program("openssl").args(["genpkey", "-algorithm", "RSA", "-quiet"]));
        let key = folder.write("accounts.key", key);
        let tokens = folder.write("tokens", "made-up,admin,1,system:masters\n");
        let server = Process::start(conda_program("kube-apiserver")?.args([
            &format!("--etcd-servers=http://{store}"),
            &format!("--secure-port={}", api.rsplit(':').next()?),
            &format!("--cert-dir={}", folder.path("")),
            &format!("--token-auth-file={tokens}"),
            &format!("--service-account-key-file={key}"),
            &format!("--service-account-signing-key-file={key}"),
            "--service-account-issuer=https://127.0.0.1",
            "--bind-address=127.0.0.1",
            "--advertise-address=127.0.0.1",
            "--endpoint-reconciler-type=none",
            "--service-cluster-ip-range=127.1.0.0/24",
        ]));
        let cluster =
            json!({"server": format!("https://{api}"), "certificate-authority": "apiserver.crt"});
        let config = json!({
            "apiVersion": "v1", "kind": "Config", "current-context": "test",
            "clusters": [{"name": "test", "cluster": cluster}],
            "users": [{"name": "test", "user": {"token": "made-up"}}],
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test"}}],
        });
        let config = folder.write("kubeconfig", config.to_string());
        eventually("the API server", || {
            let ready = kubectl(&folder, "get --raw /readyz").output().ok()?;
            ready.status.success().then_some(())
        });
        let controllers = Process::start(conda_program("kube-controller-manager")?.args([
            &format!("--kubeconfig={config}"),
            "--secure-port=0",
            "--leader-elect=false",
            "--controllers=deployment,replicaset,statefulset,serviceaccount",
        ]));
        Some(Self {
            _processes: [controllers, server, etcd],
            folder,
        })
    }

    #[track_caller]
    fn run(&self, arguments: &str) -> String {
        succeed(&mut kubectl(&self.folder, arguments))
    }

    fn items(&self, what: &str) -> Vec<Value> {
        let list: Value =
            serde_json::from_str(&self.run(&format!("get -o json -A {what}"))).unwrap();
        list["items"].as_array().unwrap().clone()
    }

    /// Any content is taken. `.ci/deploy/check` holds that against the operators' own types.
    fn define(&self, group: &str, version: &str, kind: &str) {
        let plural = format!("{}s", kind.to_lowercase());
        let schema = json!({"type": "object", "x-kubernetes-preserve-unknown-fields": true});
        let definition = json!({
            "apiVersion": "apiextensions.k8s.io/v1", "kind": "CustomResourceDefinition",
            "metadata": {"name": format!("{plural}.{group}")},
            "spec": {
                "group": group, "scope": "Namespaced", "names": {"kind": kind, "plural": plural},
                "versions": [{"name": version, "served": true, "storage": true, "schema": {"openAPIV3Schema": schema}}],
            },
        });
        let file = self.folder.write("definition.json", definition.to_string());
        self.run(&format!("apply -f {file}"));
        self.run(&format!(
            "wait --for=condition=established --timeout=2m -f {file}"
        ));
    }
}

fn kubectl(folder: &Folder, arguments: &str) -> Command {
    let mut command = program("conda-kubectl");
    command
        .current_dir(repository("deploy"))
        .env_clear()
        .envs([
            ("KUBECONFIG", folder.path("kubeconfig")),
            ("HOME", folder.path("")),
        ])
        .args(arguments.split(' '));
    command
}

#[test]
fn every_manifest_is_admitted_under_the_restricted_level() {
    let Some(cluster) = ControlPlane::start() else {
        return;
    };
    cluster.define("monitoring.coreos.com", "v1", "ServiceMonitor");
    cluster.define("monitoring.coreos.com", "v1", "PrometheusRule");
    cluster.define("keda.sh", "v1alpha1", "ScaledObject");
    for namespace in ["monitoring", "shop"] {
        cluster.run(&format!("create namespace {namespace}"));
        for mode in ["enforce", "warn"] {
            cluster.run(&format!(
                "label namespace {namespace} pod-security.kubernetes.io/{mode}=restricted"
            ));
        }
    }
    let apply = |what: &str| {
        cluster.run(&format!(
            "apply --validate=strict --warnings-as-errors {what}"
        ))
    };
    let admitted = |count: usize| {
        eventually("the pods", || {
            (cluster.items("pods").len() == count).then_some(())
        });
    };
    apply("-k kubernetes/kube-prometheus-stack");
    apply("-f keda/scaledobject.yaml");
    admitted(1);

    // What the chart's Prometheus and Grafana select by.
    let monitors = cluster.items("servicemonitors -l release=kube-prometheus-stack");
    assert_eq!(
        cluster
            .items("prometheusrules -l release=kube-prometheus-stack")
            .len(),
        1
    );
    let wanted = monitors[0]["spec"]["selector"]["matchLabels"]
        .as_object()
        .unwrap();
    let (label, value) = wanted.iter().next().unwrap();
    let services = cluster.items(&format!("services -l {label}={}", value.as_str().unwrap()));
    assert_eq!(
        services[0]["spec"]["ports"][0]["name"],
        monitors[0]["spec"]["endpoints"][0]["port"]
    );
    let dashboards = cluster.items("configmaps -l grafana_dashboard=1");
    let files = dashboards
        .iter()
        .flat_map(|it| it["data"].as_object().unwrap().values());
    let uid =
        |text: &Value| serde_json::from_str::<Value>(text.as_str().unwrap()).unwrap()["uid"].take();
    assert_eq!(
        files.map(uid).collect::<Vec<_>>(),
        ["loadcast-fleet", "loadcast-system"]
    );

    cluster.run("delete -n monitoring service/loadcast");
    apply("-k kubernetes/sharded");
    apply("-k kubernetes/monitoring");
    admitted(1 + 3);
}
