//! Finds the workload that a mesh, a trace or an ingress means. These know no pod of it.

use std::collections::BTreeMap;

use super::workload::Id;

pub struct Names {
    /// Each with the CPU that it has used.
    workloads: BTreeMap<Id, f64>,
    /// The workloads behind each Service.
    services: BTreeMap<Id, Vec<Id>>,
}

impl Names {
    pub fn new(
        workloads: impl Iterator<Item = (Id, f64)>,
        endpoints: impl Iterator<Item = (Id, Id)>,
    ) -> Self {
        let mut services: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (service, workload) in endpoints {
            services.entry(service).or_default().push(workload);
        }
        Self {
            workloads: workloads.collect(),
            services,
        }
    }

    /// By its own name, its Service's, or that of its ReplicaSet, which Istio gives a Rollout.
    /// With no namespace, the busiest of that name is meant.
    pub fn workload(&self, namespace: &str, name: &str) -> Option<&Id> {
        if namespace.is_empty() {
            let namesakes = self.workloads.iter().filter(|(id, _)| id.name == name);
            let busiest = namesakes.max_by(|a, b| a.1.total_cmp(b.1));
            let service = || self.services.keys().find(|id| id.name == name);
            return busiest
                .map(|(id, _)| id)
                .or_else(|| self.only_one_behind(service()?));
        }
        let is_hash = |part: &str| part.len() >= 8 && !part.contains(['a', 'e', 'i', 'o', 'u']);
        let stem = name.rsplit_once('-').filter(|(_, hash)| is_hash(hash));
        self.named(&Id::new(namespace, name))
            .or_else(|| self.only_one_behind(&Id::new(namespace, name)))
            .or_else(|| self.named(&Id::new(namespace, stem?.0)))
    }

    /// The workload behind a Service, given as a namespace and a name, or as one text that begins
    /// `NAMESPACE-NAME-`. Where its endpoints are not known, it is the one of the same name.
    pub fn behind(&self, parts: &[&str]) -> Option<&Id> {
        let service = match parts {
            [namespace, name] => &Id::new(namespace, name),
            _ => {
                let text = parts.join("-");
                let begins = |id: &&Id| {
                    let rest = text
                        .strip_prefix(&id.namespace)
                        .and_then(|it| it.strip_prefix('-'));
                    rest.and_then(|it| it.strip_prefix(&id.name))
                        .is_some_and(|it| it.starts_with(['-', '@']))
                };
                let known = self.services.keys().chain(self.workloads.keys());
                known
                    .filter(begins)
                    .max_by_key(|id| id.namespace.len() + id.name.len())?
            }
        };
        match self.services.contains_key(service) {
            true => self.only_one_behind(service),
            false => self.named(service),
        }
    }

    pub fn has_service(&self, workload: &Id) -> bool {
        self.services.values().flatten().any(|id| id == workload)
    }

    fn named(&self, id: &Id) -> Option<&Id> {
        self.workloads.get_key_value(id).map(|(id, _)| id)
    }

    /// Requests to a Service before several workloads cannot be told apart.
    fn only_one_behind(&self, service: &Id) -> Option<&Id> {
        match &self.services.get(service)?[..] {
            [only] => self.named(only),
            _ => None,
        }
    }
}
