//! The time that a Markov chain spends in each of a few states before it leaves them all.
//!
//! That is the inverse of a generator. Each pivot is added up from the rates out of its state, so
//! nothing is subtracted (Grassmann, Taksar and Heyman, "Regenerative analysis and steady state
//! distributions for Markov chains", 1985). The cost is cubic in the states.

use nalgebra::allocator::Allocator;
use nalgebra::{DefaultAllocator, Dim, OMatrix, OVector};

/// Row `i` holds the mean time in each state after a start in state `i`.
///
/// `moves` are the rates between the states, its diagonal ignored, and `exits` the rates out.
pub fn sojourn_times<D: Dim>(
    mut moves: OMatrix<f64, D, D>,
    mut exits: OVector<f64, D>,
) -> OMatrix<f64, D, D>
where
    DefaultAllocator: Allocator<D, D> + Allocator<D>,
{
    let (size, states) = (moves.shape_generic().0, exits.len());
    let mut times = OMatrix::identity_generic(size, size);
    let mut holding_times = exits.clone();
    for state in 0..states {
        let onward: f64 = (state + 1..states).map(|to| moves[(state, to)]).sum();
        holding_times[state] = 1.0 / (exits[state] + onward);
        let mut entries = moves.column(state) * holding_times[state];
        entries[state] = 0.0;
        let bypass = |column: &mut [f64]| {
            let through = column[state];
            for (value, entry) in column.iter_mut().zip(entries.as_slice()) {
                *value += entry * through;
            }
        };
        let later = moves.as_mut_slice().chunks_mut(states).skip(state + 1);
        let earlier = times.as_mut_slice().chunks_mut(states).take(state + 1);
        later.chain(earlier).for_each(bypass);
        bypass(exits.as_mut_slice());
    }
    for mut column in times.column_iter_mut() {
        column.component_mul_assign(&holding_times);
    }
    times
}

#[cfg(test)]
mod tests {
    use nalgebra::{Matrix3, Vector3};

    use super::*;

    #[test]
    fn the_times_invert_the_generator() {
        let moves = Matrix3::new(0.0, 2.0, 1.0, 0.5, 0.0, 4.0, 3.0, 7.0, 0.0);
        let exits = Vector3::new(0.0, 0.25, 1.0);
        let generator = Matrix3::from_diagonal(&(moves.column_sum() + exits)) - moves;
        let product = generator * sojourn_times(moves, exits);
        assert!((product - Matrix3::identity()).amax() < 1e-13);
    }
}
