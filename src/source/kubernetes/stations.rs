//! A workload's containers as stations, and their memory as resources.

use super::nodes::{Amount, Nodes};
use super::workload::{Container, CpuTarget, Workload, peak, setting, total};
use crate::observations::{Pods, ResourceSignals, Series, StationSignals};
use crate::source::matrix::series;
use crate::units;

/// The kubelet's default.
const QUOTA_PERIOD: f64 = 0.1;
/// A pod with no limit is taken to find these cores, or this many times its busiest use if that is
/// more, as far as the nodes have them. Few programs can use all of a large node.
const USUAL_BURST: f64 = 2.0;
const BURST_OVER_PEAK: f64 = 4.0;

/// A workload under the name that one system gives it.
pub struct Tier<'a> {
    pub name: String,
    pub workload: &'a Workload<'a>,
    pub main: &'a str,
    pub nodes: &'a Nodes,
    /// The last step with pods, and the first that the system has.
    pub present: usize,
    pub first: usize,
}

impl<'a> Tier<'a> {
    /// The main one first.
    pub fn containers(&self) -> impl Iterator<Item = (&'a str, &'a Container<'a>)> {
        let all = || {
            self.workload
                .containers
                .iter()
                .map(|(name, it)| (*name, it))
        };
        let main = all().filter(|(name, _)| *name == self.main);
        main.chain(all().filter(|(name, _)| *name != self.main))
    }

    pub fn cut(&self, values: &[f64]) -> Series {
        series(values.get(self.first..).unwrap_or_default())
    }

    fn now(&self, values: &[f64]) -> Option<f64> {
        setting(values, self.present)
    }

    fn replicas(&self) -> f64 {
        self.now(&self.workload.replicas).unwrap_or(1.0)
    }

    fn most_replicas(&self) -> f64 {
        self.workload
            .max_replicas
            .unwrap_or(0.0)
            .max(self.replicas())
    }

    /// The cores that one replica of a container can use.
    fn cores(&self, container: &Container) -> f64 {
        self.now(container.cpu_limit).unwrap_or_else(|| {
            let seen = peak(container.busiest);
            let usable = USUAL_BURST.max(BURST_OVER_PEAK * seen);
            let free = self.nodes.burst(self.most_replicas()).unwrap_or(usable);
            let request = self.now(container.cpu_request).unwrap_or(0.0);
            usable.min(free).max(seen).max(request)
        })
    }

    /// The highest share of its most servers that any of its containers has used.
    pub fn pressure(&self) -> f64 {
        let share = |it: &Container| peak(it.cpu) / (self.cores(it) * self.most_replicas());
        self.workload
            .containers
            .values()
            .map(share)
            .fold(0.0, f64::max)
    }

    pub fn station(&self, name: &str, container: &Container, called: bool) -> StationSignals {
        let (workload, cores) = (self.workload, self.cores(container));
        let is_limited = self.now(container.cpu_limit).is_some();
        let at_step = |(step, replicas): (usize, &f64)| {
            let then = container
                .cpu_limit
                .get(step)
                .filter(|it| is_limited && **it > 0.0);
            replicas * then.unwrap_or(&cores)
        };
        let servers: Vec<_> = workload.replicas.iter().enumerate().map(at_step).collect();
        let is_main = name == self.main;
        let room = self.nodes.room_for(self.pod_requests());
        StationSignals {
            name: match is_main {
                true => self.name.clone(),
                false => format!("{}/{name}", self.name),
            },
            busy: Some(self.cut(container.cpu)),
            servers: self.cut(&servers),
            max_servers: workload.max_replicas.map(|_| self.most_replicas() * cores),
            replicas: Some(self.cut(&workload.replicas)),
            busiest: (!container.busiest.is_empty()).then(|| self.cut(container.busiest)),
            quota_period: is_limited.then_some(QUOTA_PERIOD),
            pods: Pods {
                // A sidecar's request is often a token, which must not size the pod.
                reserved: self
                    .now(container.cpu_request)
                    .filter(|_| is_main && !is_limited),
                called,
                sidecar_of: (!is_main).then(|| self.name.clone()),
                scaling_target: self.scaling_target(container),
                schedulable_replicas: room.filter(|_| is_main).map(|room| room + self.replicas()),
            },
            ..StationSignals::default()
        }
    }

    fn pod_requests(&self) -> Amount {
        let all = || self.workload.containers.values();
        Amount {
            cores: all().filter_map(|it| self.now(it.cpu_request)).sum(),
            bytes: all().filter_map(|it| self.now(it.memory_request)).sum(),
        }
    }

    /// An autoscaler watches the whole pod, of whose CPU this container has its usual share.
    fn scaling_target(&self, container: &Container) -> Option<f64> {
        let of_pod = match self.workload.cpu_target? {
            CpuTarget::ShareOfRequests(share) => share * self.pod_requests().cores,
            CpuTarget::Cores(cores) => cores,
        };
        let all: f64 = self
            .workload
            .containers
            .values()
            .map(|it| total(it.cpu))
            .sum();
        Some(of_pod * total(container.cpu) / all).filter(|cores| *cores > 0.0)
    }

    /// With no limit, a container can fill its node.
    pub fn memory(&self, name: &str, container: &Container) -> Option<ResourceSignals> {
        let limit = self.now(container.memory_limit);
        let now = limit
            .or(self.nodes.most_memory())
            .filter(|_| !container.memory.is_empty())?;
        let at_step = |step| {
            let then = container
                .memory_limit
                .get(step)
                .filter(|it| limit.is_some() && **it > 0.0);
            Some(*then.unwrap_or(&now))
        };
        Some(ResourceSignals {
            name: match (name == self.main, self.name == "memory") {
                (true, false) => "memory".to_owned(),
                _ => format!("{name} memory"),
            },
            used: self.cut(container.memory),
            limit: (self.first..container.memory.len()).map(at_step).collect(),
        })
    }

    /// What the forecast of this tier rests on, where that is not measured.
    pub fn caveat(&self) -> Option<String> {
        let main = self.workload.containers.get(self.main)?;
        if self.now(main.cpu_limit).is_some() {
            return None;
        }
        let (name, burst) = (&self.name, units::number(self.cores(main)));
        Some(match self.now(main.cpu_request) {
            Some(request) => format!(
                "`{name}` has no CPU limit, so it is sized by its request of {} cores a pod. A pod \
                 may burst past that, and its ceiling assumes that it finds {burst} cores free",
                units::number(request)
            ),
            None => format!(
                "`{name}` has no CPU limit or request; each pod is assumed to find {burst} cores free"
            ),
        })
    }
}
