//! The metrics that tell who calls whom. A new source of them is a new row.

use super::queries::{Queries, WORKLOAD, selector};

pub struct Mesh {
    pub metric: &'static str,
    /// The labels of the answer that hold a namespace, and those that hold a name.
    pub caller: End,
    pub callee: End,
    /// Whether it counts only a sample of the calls.
    pub is_sampled: bool,
    /// Calls a second.
    pub query: fn(&Queries) -> String,
}

pub struct End {
    /// The first that has a value counts. With none, the name alone has to tell.
    pub namespace: &'static [&'static str],
    pub name: &'static [&'static str],
}

/// Where several know of calls to a workload, the first is believed.
pub const MESHES: [Mesh; 3] = [
    Mesh {
        metric: "istio_requests_total",
        caller: End {
            namespace: &["source_workload_namespace"],
            name: &["source_workload"],
        },
        callee: End {
            namespace: &["destination_workload_namespace"],
            name: &["destination_workload"],
        },
        is_sampled: false,
        query: istio,
    },
    Mesh {
        metric: "response_latency_ms_count",
        caller: End {
            namespace: &["namespace"],
            name: &[WORKLOAD],
        },
        callee: End {
            namespace: &["dst_namespace"],
            name: &[
                "dst_deployment",
                "dst_statefulset",
                "dst_daemonset",
                "dst_service",
            ],
        },
        is_sampled: false,
        query: linkerd,
    },
    Mesh {
        metric: "traces_service_graph_request_total",
        caller: End {
            namespace: &["client_k8s_namespace_name", "client_service_namespace"],
            name: &["client"],
        },
        callee: End {
            namespace: &["server_k8s_namespace_name", "server_service_namespace"],
            name: &["server"],
        },
        is_sampled: true,
        query: traces,
    },
];

/// Both ends report a call, so the receiver's word is taken, and the caller's only without it.
fn istio(queries: &Queries) -> String {
    let ends = "source_workload_namespace, source_workload, \
                destination_workload_namespace, destination_workload";
    let by_reporter = ["destination", "waypoint", "source"].map(|reporter| {
        let matcher = format!("reporter=\"{reporter}\"");
        let calls = selector("istio_requests_total", &matcher, &queries.cluster);
        format!(
            "sum by ({ends}) (max by (pod, {ends}) \
             (sum by (pod, job, prometheus, prometheus_replica, {ends}) (rate({calls}[$rate_interval]))))"
        )
    });
    by_reporter.join(" or ")
}

fn linkerd(queries: &Queries) -> String {
    let callee = ", dst_namespace, dst_deployment, dst_statefulset, dst_daemonset, dst_service";
    let calls = queries.select("response_total", "direction=\"outbound\"");
    let once = format!(
        "max by (namespace, pod{callee}) \
         (sum by (namespace, pod, job, instance{callee}) (rate({calls}[$rate_interval])))"
    );
    queries.by_workload("sum", callee, &once)
}

fn traces(queries: &Queries) -> String {
    let calls = selector("traces_service_graph_request_total", "", &queries.cluster);
    format!(
        "sum by (client, client_k8s_namespace_name, client_service_namespace, \
         server, server_k8s_namespace_name, server_service_namespace) (rate({calls}[$rate_interval]))"
    )
}
