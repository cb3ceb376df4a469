//! The textbook loops, on flat arrays and with nothing allocated on the way. Each returns the
//! first class's throughput.

use crate::cases::Model;

pub fn one_class(model: &Model) -> f64 {
    let demands = &model.demands[0];
    let (mut queues, mut times) = (vec![0.0; demands.len()], vec![0.0; demands.len()]);
    let mut throughput = 0.0;
    for users in 1..=model.users[0] {
        let mut cycle = model.think_times[0];
        for ((time, demand), queue) in times.iter_mut().zip(demands).zip(&queues) {
            *time = demand * (1.0 + queue);
            cycle += *time;
        }
        throughput = f64::from(users) / cycle;
        for (queue, time) in queues.iter_mut().zip(&times) {
            *queue = throughput * time;
        }
    }
    throughput
}

pub fn lattice(model: &Model) -> f64 {
    let stations = model.servers.len();
    let (mut strides, mut points) = (Vec::new(), 1);
    for users in &model.users {
        strides.push(points);
        points *= *users as usize + 1;
    }
    let mut queues = vec![0.0; points * stations];
    let (mut times, mut throughputs) = (vec![0.0; stations], vec![0.0; strides.len()]);
    let mut population = vec![0; strides.len()];
    for point in 1..points {
        for (users, most) in population.iter_mut().zip(&model.users) {
            *users = if *users < *most { *users + 1 } else { 0 };
            if *users > 0 {
                break;
            }
        }
        let (earlier, here) = queues.split_at_mut(point * stations);
        for (class, users) in population.iter().enumerate().filter(|(_, it)| **it > 0) {
            let seen = &earlier[(point - strides[class]) * stations..];
            let mut cycle = model.think_times[class];
            for ((time, demand), queue) in times.iter_mut().zip(&model.demands[class]).zip(seen) {
                *time = demand * (1.0 + queue);
                cycle += *time;
            }
            let throughput = f64::from(*users) / cycle;
            for (queue, time) in here.iter_mut().zip(&times) {
                *queue += throughput * time;
            }
            throughputs[class] = throughput;
        }
    }
    throughputs[0]
}

/// Until no queue changes by one part in a million.
pub fn schweitzer(model: &Model) -> f64 {
    let stations = model.servers.len();
    let spread = |users: &u32| vec![f64::from(*users) / stations as f64; stations];
    let mut queues: Vec<f64> = model.users.iter().flat_map(spread).collect();
    let (mut totals, mut times) = (vec![0.0; stations], vec![0.0; stations]);
    let mut throughputs = vec![0.0; model.users.len()];
    loop {
        totals.fill(0.0);
        for row in queues.chunks(stations) {
            for (total, queue) in totals.iter_mut().zip(row) {
                *total += queue;
            }
        }
        let mut settled = true;
        for (class, row) in queues.chunks_mut(stations).enumerate() {
            let users = f64::from(model.users[class]);
            let (mut cycle, share) = (model.think_times[class], 1.0 / users);
            let inputs = model.demands[class].iter().zip(&totals).zip(&*row);
            for (time, ((demand, total), own)) in times.iter_mut().zip(inputs) {
                *time = demand * (1.0 + total - own * share);
                cycle += *time;
            }
            let throughput = users / cycle;
            for (queue, time) in row.iter_mut().zip(&times) {
                settled &= (throughput * time - *queue).abs() <= 1e-6 * *queue;
                *queue = throughput * time;
            }
            throughputs[class] = throughput;
        }
        if settled {
            return throughputs[0];
        }
    }
}
