//! For each station, the network without it, in `M log M` folds rather than `M²`.

/// Builds networks up one station at a time.
pub trait Folding {
    /// Some of the stations, folded together.
    type Part;

    fn fold(&mut self, part: &Self::Part, centre: usize) -> Self::Part;

    /// Is told, once for each centre, of the network that lacks only that centre.
    fn complete(&mut self, rest: &Self::Part, centre: usize);

    /// Completes each of `centres`, given the network that lacks them all.
    fn leave_each_out(&mut self, rest: &Self::Part, centres: &[usize]) {
        let (left, right) = centres.split_at(centres.len() / 2);
        if left.is_empty() {
            return right.iter().for_each(|centre| self.complete(rest, *centre));
        }
        for (missing, present) in [(left, right), (right, left)] {
            let mut part = self.fold(rest, present[0]);
            for centre in &present[1..] {
                part = self.fold(&part, *centre);
            }
            self.leave_each_out(&part, missing);
        }
    }
}

/// How many times each of this many stations is folded, or completed, at most.
pub fn passes(stations: usize) -> f64 {
    f64::from(stations.next_power_of_two().ilog2() + 1)
}
