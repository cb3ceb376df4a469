//! The PromQL that takes a cluster's series from pods to workloads. Their number does not depend on
//! the cluster's size, and the joins run on the server, so no answer has a series for each pod.

use crate::config::{Kubernetes, promql};

/// The label that holds a workload's name in every answer.
pub const WORKLOAD: &str = "owner_name";
/// What tells apart two scrapes of one pod: two monitors, or two replicas of Prometheus.
pub const SCRAPE: [&str; 9] = [
    "namespace",
    "pod",
    "container",
    "job",
    "service",
    "endpoint",
    "instance",
    "prometheus",
    "prometheus_replica",
];

pub struct Queries {
    /// For series of any namespace.
    pub cluster: String,
    /// For series that have the `namespace` of their pod.
    pub scope: String,
    /// Whether there are [`strays`](Self::strays), which make every join dearer.
    pub has_strays: bool,
}

impl Queries {
    pub fn new(settings: &Kubernetes) -> Self {
        let namespaces = (!settings.namespaces.is_empty())
            .then(|| format!("namespace=~{}", promql::any_of(&settings.namespaces)));
        let cluster = (!settings.matchers.is_empty()).then(|| settings.matchers.clone());
        let scope: Vec<_> = cluster.into_iter().chain(namespaces).collect();
        Self {
            cluster: settings.matchers.clone(),
            scope: scope.join(","),
            has_strays: false,
        }
    }

    /// A selector within the namespaces.
    pub fn select(&self, metric: &str, matchers: &str) -> String {
        selector(metric, matchers, &self.scope)
    }

    /// 1 for each pod, with its workload. Over a range, since a pod that has just gone still has
    /// a rate; `topk` since one that is adopted has two owners for a while.
    fn owners(&self) -> String {
        let mut choices = vec![self.known_owners()];
        if self.has_strays {
            choices.extend(self.other_owners());
        }
        format!(
            "topk by (namespace, pod) (1, {})",
            choices.join(" or on (namespace, pod) ")
        )
    }

    fn lately(&self, metric: &str, label: &str, kinds: &str) -> String {
        let selector = self.select(metric, &format!("{label}=~\"{kinds}\""));
        format!("max_over_time({selector}[$rate_interval]) > 0")
    }

    fn known_owners(&self) -> String {
        let in_set = self.lately("kube_pod_owner", "owner_kind", "ReplicaSet");
        let sets = self.lately("kube_replicaset_owner", "owner_kind", "Deployment|Rollout");
        let direct = self.lately("kube_pod_owner", "owner_kind", "StatefulSet|DaemonSet");
        format!(
            "max by (namespace, pod, replicaset) \
             (label_replace({in_set}, \"replicaset\", \"$1\", \"owner_name\", \"(.*)\")) \
             * on (namespace, replicaset) group_left (owner_kind, owner_name) \
             topk by (namespace, replicaset) (1, \
             max by (namespace, replicaset, owner_kind, owner_name) ({sets})) \
             or max by (namespace, pod, owner_kind, owner_name) ({direct})"
        )
    }

    /// What kube-prometheus has recorded, and failing that the ReplicaSet itself.
    fn other_owners(&self) -> [String; 2] {
        let rule = "namespace_workload_pod:kube_pod_owner:relabel";
        let recorded = self.lately(rule, "workload_type", "deployment|statefulset|daemonset");
        [
            format!("label_replace({recorded}, \"owner_name\", \"$1\", \"workload\", \"(.*)\")"),
            self.lately("kube_pod_owner", "owner_kind", "ReplicaSet"),
        ]
        .map(|owners| format!("max by (namespace, pod, owner_name) ({owners})"))
    }

    /// The pods of workloads that kube-state-metrics' owners do not lead to.
    pub fn strays(&self) -> String {
        let (others, known) = (self.other_owners().join(" or "), self.known_owners());
        format!("count(({others}) unless on (namespace, pod) ({known}))")
    }

    /// A pod that has failed or finished keeps its limits and its owner.
    fn running(&self, of_pods: &str) -> String {
        let phase = self.select("kube_pod_status_phase", "phase=\"Running\"");
        format!("({of_pods} and on (namespace, pod) ({phase} == 1))")
    }

    /// Series of pods, gathered by workload and by the labels of `more`, each after a comma.
    pub fn by_workload(&self, aggregation: &str, more: &str, of_pods: &str) -> String {
        format!(
            "{aggregation} by (namespace, {WORKLOAD}{more}) \
             (({of_pods}) * on (namespace, pod) group_left ({WORKLOAD}) {})",
            self.owners()
        )
    }

    pub fn replicas(&self) -> String {
        let pods = self.running(&self.owners());
        format!("count by (namespace, owner_kind, {WORKLOAD}) {pods}")
    }

    /// Cores by container: with `sum` those of all pods, with `max` those of the busiest. The pod's
    /// own cgroup and its pause container are no containers.
    pub fn cpu(&self, aggregation: &str) -> String {
        let usage = self.select("container_cpu_usage_seconds_total", CONTAINERS);
        let once = format!(
            "max by (namespace, pod, container) \
             (sum without (cpu, id, image, name) (rate({usage}[$rate_interval])))"
        );
        self.by_workload(aggregation, ", container", &once)
    }

    /// The fullest pod's bytes, by container.
    pub fn memory(&self) -> String {
        let used = self.select("container_memory_working_set_bytes", CONTAINERS);
        let once =
            format!("max by (namespace, pod, container) (max_over_time({used}[$rate_interval]))");
        self.by_workload("max", ", container", &once)
    }

    /// One pod's `limits` or `requests`, by container and resource. A sidecar may be declared as an
    /// init container.
    pub fn allowance(&self, kind: &str) -> String {
        let [usual, init] = ["container", "init_container"].map(|container| {
            let metric = format!("kube_pod_{container}_resource_{kind}");
            let selector = self.select(&metric, RESOURCES);
            format!("max by (namespace, pod, container, resource) ({selector} > 0)")
        });
        let running = self.running(&format!("({usual} or {init})"));
        self.by_workload("avg", ", container, resource", &running)
    }

    /// A setting of each workload's HorizontalPodAutoscaler.
    pub fn autoscaler(&self, setting: &str, matchers: &str) -> String {
        let setting = self.select(&format!("kube_horizontalpodautoscaler_{setting}"), matchers);
        let info = self.select("kube_horizontalpodautoscaler_info", "");
        format!(
            "max by (namespace, {WORKLOAD}, metric_target_type) (\
             max by (namespace, horizontalpodautoscaler, metric_target_type) ({setting} > 0) \
             * on (namespace, horizontalpodautoscaler) group_left ({WORKLOAD}) \
             topk by (namespace, horizontalpodautoscaler) (1, \
             label_replace({info} > 0, \"{WORKLOAD}\", \"$1\", \"scaletargetref_name\", \"(.*)\")))"
        )
    }

    /// What each node has for pods, if it takes any.
    pub fn allocatable(&self) -> String {
        let all = selector("kube_node_status_allocatable", RESOURCES, &self.cluster);
        let closed = selector("kube_node_spec_unschedulable", "", &self.cluster);
        format!("max by (node, resource) ({all}) unless on (node) ({closed} == 1)")
    }

    /// What the running pods of all namespaces request of each node.
    pub fn requested(&self) -> String {
        let requests = selector(
            "kube_pod_container_resource_requests",
            RESOURCES,
            &self.cluster,
        );
        let phase = selector("kube_pod_status_phase", "phase=\"Running\"", &self.cluster);
        format!(
            "sum by (node, resource) (max by (node, namespace, pod, container, resource) ({requests}) \
             and on (namespace, pod) ({phase} == 1))"
        )
    }

    /// The workloads behind each Service, which is in `endpoint`. Pods on the host's network share
    /// an address.
    pub fn services(&self) -> String {
        let addresses = self.select("kube_endpoint_address", "");
        let pods = self.select("kube_pod_info", "pod_ip!=\"\",host_network!=\"true\"");
        let pods = self.running(&format!("max by (namespace, pod, pod_ip) ({pods})"));
        let behind = format!(
            "max by (namespace, endpoint, ip) ({addresses}) * on (namespace, ip) group_left (pod) \
             topk by (namespace, ip) (1, label_replace({pods}, \"ip\", \"$1\", \"pod_ip\", \"(.*)\"))"
        );
        self.by_workload("count", ", endpoint", &behind)
    }

    /// The values of the label that tells clusters apart where several share a server.
    pub fn clusters(&self) -> String {
        format!("count by (cluster) ({})", self.select("kube_pod_owner", ""))
    }
}

/// A query by [`SCRAPE`] that counts each pod once, and keeps the container that served.
pub fn once_a_pod(by_scrape: &str) -> String {
    format!("topk by (namespace, pod) (1, {by_scrape})")
}

const CONTAINERS: &str = "container!=\"\",container!=\"POD\"";
const RESOURCES: &str = "resource=~\"cpu|memory\"";

pub fn selector(metric: &str, matchers: &str, more: &str) -> String {
    let both = format!("{matchers},{more}");
    format!("{metric}{{{}}}", both.trim_matches(','))
}
