//! Solving one closed class at many populations.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use super::assembly::assemble;
use super::auto::Budget;
use super::closed::{Cost, Flow};
use super::exact::{self, Sweep};
use super::reduction::Reduction;
use super::solve::{find_flow, prepare};
use super::split::Split;
use super::{Error, Load, Method, Network, Solution, dispatch, smva, solve};

/// How far an interpolated throughput may be from the method's own.
const INTERPOLATION_ERROR: f64 = 1e-4;

/// The steady state at each number of `users` of the network's one closed class, in order. Open
/// classes keep their rates.
///
/// `exact`, `smva` and `seidmann` take one pass for the whole range, and so does `auto` unless a
/// station is variable. The other methods solve each population as the iterator reaches it.
///
/// # Errors
///
/// As [`solve`], and [`Error::Invalid`] unless exactly one class is closed.
pub fn solve_range(
    network: &Network,
    method: Method,
    users: RangeInclusive<u32>,
) -> Result<impl Iterator<Item = Result<Solution, Error>> + use<>, Error> {
    let (class, _) = only_closed_class(network)?;
    let idle = (users.contains(&0)).then(|| solve(&with_users(network, class, 0), method));
    let users = *users.start().max(&1)..=*users.end();
    let network = with_users(network, class, *users.end());
    let reduction = prepare(Cow::Owned(network), method)?;
    let flows = if users.is_empty() {
        None
    } else {
        one_pass_flows(&reduction, method, &users)?
    };
    let budget = Budget::USUAL.shared_by(users.size_hint().0 as f64);
    let mut closed = reduction.closed.clone();
    Ok(idle.into_iter().chain(users.map(move |users| {
        closed.users.fill(users);
        let (method, flow) = match &flows {
            Some(flow_at) if method == Method::Auto => (Method::Exact, flow_at(users)),
            Some(flow_at) => (method, flow_at(users)),
            None => find_flow(&reduction, &closed, method, budget)?,
        };
        Ok(assemble(&reduction, &closed, method, &flow))
    })))
}

/// The findings at a number of users.
type FlowAt = Box<dyn Fn(u32) -> Flow>;

/// `None` if each population has to be solved by itself, and that will finish.
fn one_pass_flows(
    reduction: &Reduction,
    method: Method,
    users: &RangeInclusive<u32>,
) -> Result<Option<FlowAt>, Error> {
    let (closed, (first, last)) = (&reduction.closed, users.clone().into_inner());
    Ok(
        match OnePass::choose(reduction, method, first - 1..=last)? {
            Some(OnePass::Split(split)) => Some(Box::new(smva::sweep(closed, split, first..=last))),
            Some(OnePass::Exact) => {
                let sweep = Sweep::new(closed, first - 1..=last);
                Some(Box::new(move |users| sweep.flow(users)))
            }
            None => {
                let dearest = match method {
                    Method::Auto => Method::Qbd,
                    named => named,
                };
                let cost = dispatch::cost(closed, dearest).times(f64::from(last - first + 1) / 2.0);
                if last > first && !cost.within(Cost::MOST.seconds) {
                    let reason =
                        format!("`{method}` would not finish so many; ask for a shorter range");
                    return Err(Error::invalid("users", reason));
                }
                None
            }
        },
    )
}

/// The throughput of the network's one closed class with 1, 2, … users, up to its own number.
///
/// This is much cheaper than [`solve_range`], since no queue lengths are needed. The methods that
/// take one pass there give every value in full. The others are solved where the curve bends and
/// interpolated between, to about one part in 10,000.
///
/// # Errors
///
/// As [`solve`], and [`Error::Invalid`] unless exactly one class is closed.
pub fn throughput_curve(network: &Network, method: Method) -> Result<Vec<f64>, Error> {
    let (class, users) = only_closed_class(network)?;
    let reduction = prepare(Cow::Borrowed(network), method)?;
    let mut closed = reduction.closed.clone();
    if closed.classes() == 0 {
        return Ok(vec![0.0; users as usize]);
    }
    match OnePass::choose(&reduction, method, 0..=users)? {
        Some(OnePass::Exact) => Ok(exact::throughput_curve(&closed, users)),
        Some(OnePass::Split(split)) => Ok(smva::throughput_curve(&closed, split, users)),
        None => interpolate(users as usize, |users| {
            closed.users.fill(users as u32);
            let (method, flow) = find_flow(&reduction, &closed, method, Budget::USUAL)?;
            Ok(match flow.bracket {
                Some(_) => assemble(&reduction, &closed, method, &flow).classes[class].throughput,
                None => closed.throughput(&flow, 0),
            })
        }),
    }
}

/// The index and the users of the closed class.
pub(super) fn only_closed_class(network: &Network) -> Result<(usize, u32), Error> {
    let classes = network.classes.iter().enumerate();
    let mut closed = classes.filter_map(|(index, class)| match class.load {
        Load::Closed { users, .. } => Some((index, users)),
        Load::Open { .. } => None,
    });
    match (closed.next(), closed.next()) {
        (Some(only), None) => Ok(only),
        _ => Err(Error::invalid("classes", "exactly one must be closed")),
    }
}

fn with_users(network: &Network, class: usize, count: u32) -> Network {
    let mut network = network.clone();
    if let Load::Closed { users, .. } = &mut network.classes[class].load {
        *users = count;
    }
    network
}

/// A method that passes through every smaller population on its way.
#[derive(Clone, Copy)]
enum OnePass {
    Exact,
    Split(Split),
}

impl OnePass {
    fn choose(
        reduction: &Reduction,
        method: Method,
        populations: RangeInclusive<u32>,
    ) -> Result<Option<Self>, Error> {
        let closed = &reduction.closed;
        let variable = reduction.variable_stations().next().is_some();
        let pass = match method {
            _ if closed.classes() == 0 => return Ok(None),
            Method::Smva => return Ok(Some(Self::Split(Split::Smva))),
            Method::Seidmann => return Ok(Some(Self::Split(Split::Seidmann))),
            Method::Auto | Method::Exact | Method::MixAggregation | Method::Qbd if !variable => {
                Self::Exact
            }
            _ => return Ok(None),
        };
        match dispatch::check_cost(
            closed,
            method,
            Sweep::cost(closed, populations),
            Cost::MOST.seconds,
        ) {
            Ok(()) => Ok(Some(pass)),
            Err(_) if method == Method::Auto => Ok(None),
            Err(refusal) => Err(refusal),
        }
    }
}

/// `value(1)` to `value(count)`, halving each span until its middle lies on its chord.
fn interpolate(
    count: usize,
    mut value: impl FnMut(usize) -> Result<f64, Error>,
) -> Result<Vec<f64>, Error> {
    let mut curve = vec![0.0; count + 1];
    (curve[1], curve[count]) = (value(1)?, value(count)?);
    let chord = |curve: &[f64], (low, high): (usize, usize), at: usize| {
        curve[low] + (curve[high] - curve[low]) * (at - low) as f64 / (high - low) as f64
    };
    let mut spans = vec![(1, count)];
    while let Some((low, high)) = spans.pop() {
        if high - low < 2 {
            continue;
        }
        let middle = low.midpoint(high);
        curve[middle] = value(middle)?;
        let error = (curve[middle] - chord(&curve, (low, high), middle)).abs();
        let halves = [(low, middle), (middle, high)];
        if error > INTERPOLATION_ERROR * curve[middle] || high > 2 * low {
            spans.extend(halves);
            continue;
        }
        for half in halves {
            (half.0 + 1..half.1).for_each(|at| curve[at] = chord(&curve, half, at));
        }
    }
    Ok(curve.split_off(1))
}
