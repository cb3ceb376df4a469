//! Every gauge of a system: its name, its help, and where its values come from.
//!
//! Names and labels are a promise. docs/metrics.md lists them, and a test keeps that list true.

use super::report::{Report, Status};
use crate::forecast::Forecast;
use crate::forecast::report::{
    Capacity, ClassOutcome, ClassToday, CurvePoint, Outcome, Resource, Station, StationOutcome,
};

/// Takes one series' own labels and its value. A value that does not exist is left out.
pub type Emit<'a> = dyn FnMut(&[(&str, &str)], Option<f64>) + 'a;

pub struct Gauge {
    /// Without the `loadcast_` before it.
    pub name: &'static str,
    pub help: &'static str,
    pub values: Values,
}

/// A gauge's values, by the labels that tell them apart.
pub enum Values {
    /// The only kind that a failed system has.
    Standing(fn(&Report, &mut Emit)),
    System(fn(&Forecast) -> Option<f64>),
    /// `bound`
    CapacityBounds(fn(&Capacity) -> [Option<f64>; 2]),
    /// `class`
    Class(fn(&ClassToday) -> Option<f64>),
    /// `station`
    Station(fn(&Station) -> Option<f64>),
    /// `resource`
    Resource(fn(&Resource) -> Option<f64>),
    /// `scenario`
    Scenario(fn(&Outcome) -> Option<f64>),
    /// `scenario`, `bound`
    ScenarioBounds(fn(&Outcome) -> [Option<f64>; 2]),
    /// `scenario`, `class`
    ScenarioClass(fn(&ClassOutcome) -> Option<f64>),
    /// `scenario`, `station`
    ScenarioStation(fn(&StationOutcome) -> Option<f64>),
    Other(fn(&Forecast, &mut Emit)),
    /// `load`, and perhaps more. There are many of these, so large fleets go without.
    Curve(fn(&Forecast, &CurvePoint, &mut Emit)),
}

const fn gauge(name: &'static str, help: &'static str, values: Values) -> Gauge {
    Gauge { name, help, values }
}

fn flag(set: bool) -> Option<f64> {
    Some(f64::from(u8::from(set)))
}

pub fn bounds(emit: &mut Emit, labels: &[(&str, &str)], ends: [Option<f64>; 2]) {
    for (bound, value) in ["low", "high"].into_iter().zip(ends) {
        emit(&[labels, &[("bound", bound)]].concat(), value);
    }
}

fn by_station_and_class(
    forecast: &Forecast,
    emit: &mut Emit,
    values: fn(&Station) -> &crate::forecast::report::ByName<f64>,
) {
    for (station, fitted) in forecast.stations.iter() {
        for (class, &value) in values(fitted).iter() {
            emit(&[("station", station), ("class", class)], Some(value));
        }
    }
}

/// The 95th percentile, and the objective's if that is another.
fn percentiles(
    forecast: &Forecast,
    emit: &mut Emit,
    labels: &[(&str, &str)],
    p95: Option<f64>,
    own: Option<f64>,
) {
    emit(&[labels, &[("percentile", "0.95")]].concat(), p95);
    if let Some(share) = forecast.objective.percentile.filter(|&share| share != 0.95) {
        emit(
            &[labels, &[("percentile", &share.to_string())]].concat(),
            own,
        );
    }
}

use Values::{
    CapacityBounds, Class, Curve, Other, Scenario, ScenarioBounds, ScenarioClass, ScenarioStation,
    Standing, System,
};

pub const GAUGES: &[Gauge] = &[
    gauge(
        "model_ok",
        "1 when the status is ok; 0 when it is degraded or failed.",
        Standing(|report, emit| emit(&[], flag(report.status() == Status::Ok))),
    ),
    gauge(
        "model_status",
        "1 for the model's status, and 0 for the other two.",
        Standing(|report, emit| {
            Status::ALL.iter().for_each(|&status| {
                emit(
                    &[("status", status.name())],
                    flag(report.status() == status),
                )
            })
        }),
    ),
    gauge(
        "model_warnings",
        "How many warnings the forecast carries.",
        Standing(|report, emit| emit(&[], Some(report.warnings().len() as f64))),
    ),
    gauge(
        "last_success_timestamp_seconds",
        "Unix time of the last good refresh.",
        Standing(|report, emit| emit(&[], report.last_success)),
    ),
    gauge(
        "source_up",
        "0 while the system's source does not answer.",
        Standing(|report, emit| emit(&[], flag(report.outage.is_none()))),
    ),
    gauge(
        "model_info",
        "1, labelled with the solver that is used at today's load.",
        Other(|forecast, emit| {
            forecast
                .method
                .into_iter()
                .for_each(|method| emit(&[("method", method)], Some(1.0)))
        }),
    ),
    gauge(
        "backtest_error_ratio",
        "The largest median error of a fit to the lighter load on the heavier.",
        System(|forecast| forecast.backtest.as_ref().map(|backtest| backtest.error)),
    ),
    gauge(
        "load_requests_per_second",
        "Today's busy level: the highest ordinary 15-minute peak of the last seven days.",
        System(|forecast| forecast.today.throughput),
    ),
    gauge(
        "load_users",
        "Users at today's load.",
        System(|forecast| forecast.today.users),
    ),
    gauge(
        "load_response_time_seconds",
        "Mean response time at today's load, as measured there or carried from the nearest load.",
        System(|forecast| forecast.today.response_time),
    ),
    gauge(
        "load_predicted_requests_per_second",
        "The model's throughput at today's load.",
        System(|forecast| forecast.today.predicted_throughput),
    ),
    gauge(
        "load_predicted_response_time_seconds",
        "The model's mean response time at today's load.",
        System(|forecast| forecast.today.predicted_response_time),
    ),
    gauge(
        "load_utilization_ratio",
        "A station's utilization at today's load.",
        Values::Station(|station| Some(station.utilization)),
    ),
    gauge(
        "load_weekly_growth_ratio",
        "Growth of the daily peaks in a week; 0 when it is not significant.",
        System(|forecast| forecast.capacity.weekly_growth),
    ),
    gauge(
        "capacity_requests_per_second",
        "The bottleneck's ceiling at today's mix.",
        System(|forecast| forecast.capacity.max_throughput),
    ),
    gauge(
        "capacity_bound_requests_per_second",
        "The ends of the ceiling's 90 % interval.",
        CapacityBounds(|capacity| [capacity.max_throughput_low, capacity.max_throughput_high]),
    ),
    gauge(
        "capacity_safe_requests_per_second",
        "Throughput at the most load that meets the objective.",
        System(|forecast| forecast.capacity.safe_throughput),
    ),
    gauge(
        "capacity_safe_bound_requests_per_second",
        "The ends of the safe throughput's 90 % interval.",
        CapacityBounds(|capacity| [capacity.safe_throughput_low, capacity.safe_throughput_high]),
    ),
    gauge(
        "capacity_users",
        "The most users with which the objective is met.",
        System(|forecast| forecast.capacity.max_users.map(f64::from)),
    ),
    gauge(
        "capacity_bound_users",
        "The ends of the 90 % interval of the most users.",
        CapacityBounds(|capacity| {
            [capacity.max_users_low, capacity.max_users_high].map(|users| users.map(f64::from))
        }),
    ),
    gauge(
        "capacity_known",
        "0 while no limit has shown itself, so that only the low bounds exist.",
        System(|forecast| forecast.method.and(flag(!forecast.capacity.lower_bound))),
    ),
    gauge(
        "headroom_ratio",
        "1 minus today's load over the most that meets the objective.",
        System(|forecast| forecast.capacity.headroom),
    ),
    gauge(
        "headroom_bound_ratio",
        "The ends of the headroom's 90 % interval.",
        CapacityBounds(|capacity| [capacity.headroom_low, capacity.headroom_high]),
    ),
    gauge(
        "saturation_seconds",
        "Time until the daily peaks reach the most load that meets the objective.",
        System(|forecast| forecast.capacity.seconds_to_saturation),
    ),
    gauge(
        "saturation_bound_seconds",
        "The ends of that time's 90 % interval.",
        CapacityBounds(|capacity| {
            [
                capacity.seconds_to_saturation_low,
                capacity.seconds_to_saturation_high,
            ]
        }),
    ),
    gauge(
        "bottleneck",
        "1 for the station that gives out first, and 0 for the others.",
        Other(|forecast, emit| {
            let ceilings = forecast
                .resources
                .iter()
                .filter(|(_, own)| own.follows_load);
            let stations = forecast.stations.iter().map(|(name, _)| name);
            for name in stations.chain(ceilings.map(|(name, _)| name)) {
                emit(
                    &[("station", name)],
                    flag(name == forecast.capacity.bottleneck),
                );
            }
        }),
    ),
    gauge(
        "first_limit_seconds",
        "Time until the first station or resource reaches its limit; 0 when one has.",
        System(|forecast| Some(forecast.capacity.first_limit.as_ref()?.seconds)),
    ),
    gauge(
        "first_limit_bound_seconds",
        "The ends of that time's 90 % interval.",
        CapacityBounds(|capacity| match &capacity.first_limit {
            Some(first) => [first.seconds_low, first.seconds_high],
            None => [None, None],
        }),
    ),
    gauge(
        "first_limit_info",
        "1, labelled with the station or resource that reaches its limit first.",
        Other(|forecast, emit| {
            if let Some(first) = &forecast.capacity.first_limit {
                emit(&[("station", &first.name)], Some(1.0));
            }
        }),
    ),
    gauge(
        "resource_used_ratio",
        "A resource's present peak over its limit.",
        Values::Resource(|resource| Some(resource.ratio)),
    ),
    gauge(
        "resource_full_seconds",
        "Time until a resource's peaks reach its limit.",
        Values::Resource(|resource| resource.seconds_to_full),
    ),
    gauge(
        "resource_full_bound_seconds",
        "The ends of that time's 90 % interval.",
        Other(|forecast, emit| {
            for (name, own) in forecast.resources.iter() {
                bounds(
                    emit,
                    &[("resource", name)],
                    [own.seconds_to_full_low, own.seconds_to_full_high],
                );
            }
        }),
    ),
    gauge(
        "objective_response_time_seconds",
        "The objective's limit on response time.",
        System(|forecast| forecast.objective.response_time),
    ),
    gauge(
        "objective_percentile_ratio",
        "The share of requests to which that limit applies; absent for the mean.",
        System(|forecast| forecast.objective.percentile),
    ),
    gauge(
        "objective_utilization_ratio",
        "The objective's limit on utilization.",
        System(|forecast| forecast.objective.utilization),
    ),
    gauge(
        "service_demand_seconds",
        "The service that one request needs at a station, over all its visits.",
        Other(|forecast, emit| by_station_and_class(forecast, emit, |station| &station.demand)),
    ),
    gauge(
        "visit_ratio",
        "Visits to a station for each request.",
        Other(|forecast, emit| by_station_and_class(forecast, emit, |station| &station.visits)),
    ),
    gauge(
        "station_servers",
        "The servers that the forecasts use: max_servers, or else the present count.",
        Values::Station(|station| Some(station.servers)),
    ),
    gauge(
        "station_present_servers",
        "The newest count of a station's servers.",
        Values::Station(|station| Some(station.servers_now)),
    ),
    gauge(
        "station_present_replicas",
        "The newest count of a station's replicas.",
        Values::Station(|station| station.replicas_now),
    ),
    gauge(
        "station_needed_replicas",
        "The fewest replicas with which today's busy level meets the objective.",
        Values::Station(|station| station.needed_replicas.map(f64::from)),
    ),
    gauge(
        "station_fully_scaled_requests_per_second",
        "The throughput at which a station's autoscaler adds its last replica.",
        Values::Station(|station| station.fully_scaled_throughput),
    ),
    gauge(
        "service_demand_weekly_growth_ratio",
        "Growth of a station's demand in a week, where it creeps up.",
        Values::Station(|station| station.weekly_demand_growth),
    ),
    gauge(
        "station_background_servers",
        "Busy servers that no class explains.",
        Values::Station(|station| Some(station.background)),
    ),
    gauge(
        "station_peak_speedup_ratio",
        "The most that a station can do, over what it does with one job.",
        Values::Station(|station| station.speedup.iter().copied().reduce(f64::max)),
    ),
    gauge(
        "station_scv",
        "The squared coefficient of variation of service that the model uses; 1 is exponential.",
        Values::Station(|station| Some(station.scv)),
    ),
    gauge(
        "station_dispersion_index",
        "The estimated index of dispersion of service; 1 is exponential.",
        Values::Station(|station| station.index_of_dispersion),
    ),
    gauge(
        "station_dispersion_settled",
        "1 when that estimate has settled; otherwise it is not used.",
        Values::Station(|station| station.index_of_dispersion_settled.and_then(flag)),
    ),
    gauge(
        "think_time_seconds",
        "A user's mean pause between requests.",
        Class(|class| class.think_time),
    ),
    gauge(
        "delay_seconds",
        "The part of the response time that no station explains.",
        Class(|class| Some(class.delay)),
    ),
    gauge(
        "forecast_users",
        "Users in a scenario.",
        Scenario(|outcome| outcome.users),
    ),
    gauge(
        "forecast_saturated",
        "1 when a scenario keeps the bottleneck at least 99 % busy.",
        Scenario(|outcome| flag(outcome.saturated)),
    ),
    gauge(
        "forecast_meets_objective",
        "1 when a scenario meets the objective, or with none lies below the knee.",
        Scenario(|outcome| flag(outcome.meets_objective)),
    ),
    gauge(
        "forecast_extrapolation_ratio",
        "A scenario's load over the heaviest that was measured.",
        Scenario(|outcome| Some(outcome.extrapolation)),
    ),
    gauge(
        "forecast_system_requests_per_second",
        "Forecast throughput of all classes.",
        Scenario(|outcome| Some(outcome.throughput)),
    ),
    gauge(
        "forecast_system_bound_requests_per_second",
        "The ends of that throughput's 90 % interval.",
        ScenarioBounds(|outcome| [outcome.throughput_low, outcome.throughput_high]),
    ),
    gauge(
        "forecast_system_response_time_seconds",
        "Forecast mean response time of all classes.",
        Scenario(|outcome| outcome.response_time),
    ),
    gauge(
        "forecast_system_response_time_bound_seconds",
        "The ends of that response time's 90 % interval.",
        ScenarioBounds(|outcome| [outcome.response_time_low, outcome.response_time_high]),
    ),
    gauge(
        "forecast_system_response_time_percentile_seconds",
        "Approximate percentiles of response time of all classes.",
        Other(|forecast, emit| {
            for outcome in &forecast.forecasts {
                let labels = [("scenario", outcome.scenario.as_str())];
                percentiles(
                    forecast,
                    emit,
                    &labels,
                    outcome.response_time_p95,
                    outcome.response_time_percentile,
                );
            }
        }),
    ),
    gauge(
        "forecast_requests_per_second",
        "Forecast throughput of one class.",
        ScenarioClass(|class| Some(class.throughput)),
    ),
    gauge(
        "forecast_response_time_seconds",
        "Forecast mean response time of one class.",
        ScenarioClass(|class| class.response_time),
    ),
    gauge(
        "forecast_response_time_percentile_seconds",
        "Approximate percentiles of response time of one class.",
        Other(|forecast, emit| {
            for outcome in &forecast.forecasts {
                for (name, class) in outcome.classes.iter() {
                    let labels = [("scenario", outcome.scenario.as_str()), ("class", name)];
                    percentiles(
                        forecast,
                        emit,
                        &labels,
                        class.response_time_p95,
                        class.response_time_percentile,
                    );
                }
            }
        }),
    ),
    gauge(
        "forecast_utilization_ratio",
        "Forecast utilization of a station.",
        ScenarioStation(|station| Some(station.utilization)),
    ),
    gauge(
        "recommended_servers",
        "The fewest servers with which a scenario meets the objective.",
        ScenarioStation(|station| station.recommended_servers.map(f64::from)),
    ),
    gauge(
        "recommended_replicas",
        "The fewest replicas with which a scenario meets the objective.",
        ScenarioStation(|station| station.recommended_replicas.map(f64::from)),
    ),
    gauge(
        "next_bottleneck",
        "1 for the station that gives out first once the recommended servers are in place.",
        Other(|forecast, emit| {
            for outcome in &forecast.forecasts {
                for (station, _) in outcome.stations.iter() {
                    let next = outcome
                        .next_bottleneck
                        .as_ref()
                        .and_then(|next| flag(next == station));
                    emit(
                        &[("scenario", &outcome.scenario), ("station", station)],
                        next,
                    );
                }
            }
        }),
    ),
    gauge(
        "curve_requests_per_second",
        "The model's throughput at a load: users, or arrivals a second where there are none.",
        Curve(|_, point, emit| emit(&[], Some(point.throughput))),
    ),
    gauge(
        "curve_bound_requests_per_second",
        "The ends of that throughput's 90 % interval.",
        Curve(|_, point, emit| bounds(emit, &[], [point.throughput_low, point.throughput_high])),
    ),
    gauge(
        "curve_response_time_seconds",
        "The model's mean response time at a load.",
        Curve(|_, point, emit| emit(&[], point.response_time)),
    ),
    gauge(
        "curve_response_time_bound_seconds",
        "The ends of that response time's 90 % interval.",
        Curve(|_, point, emit| {
            bounds(
                emit,
                &[],
                [point.response_time_low, point.response_time_high],
            )
        }),
    ),
    gauge(
        "curve_utilization_ratio",
        "A station's utilization at a load.",
        Curve(|forecast, point, emit| {
            for ((station, _), &utilization) in forecast.stations.iter().zip(&point.utilizations) {
                emit(&[("station", station)], Some(utilization));
            }
        }),
    ),
    gauge(
        "curve_today_requests_per_second",
        "Today's measured throughput, at the nearest load on the curve.",
        Curve(|forecast, point, emit| {
            emit(
                &[],
                forecast
                    .today
                    .throughput
                    .filter(|_| is_nearest_today(forecast, point)),
            )
        }),
    ),
    gauge(
        "curve_today_response_time_seconds",
        "Today's measured response time, at the nearest load on the curve.",
        Curve(|forecast, point, emit| {
            emit(
                &[],
                forecast
                    .today
                    .response_time
                    .filter(|_| is_nearest_today(forecast, point)),
            )
        }),
    ),
];

fn is_nearest_today(forecast: &Forecast, point: &CurvePoint) -> bool {
    let distance = |point: &CurvePoint| {
        (point.load
            - forecast
                .today
                .users
                .or(forecast.today.throughput)
                .unwrap_or_default())
        .abs()
    };
    let nearest = forecast
        .curve
        .iter()
        .min_by(|left, right| distance(left).total_cmp(&distance(right)));
    nearest.is_some_and(|nearest| nearest.load == point.load)
}

#[cfg(test)]
mod tests {
    use super::GAUGES;

    #[test]
    fn the_manual_lists_every_gauge_of_a_system_and_no_other() {
        let manual = include_str!("../../docs/metrics.md");
        let (systems, _) = manual.split_once("## The daemon's gauges").unwrap();
        let rows = systems
            .lines()
            .filter_map(|line| line.strip_prefix("| `loadcast_")?.split_once('`'));
        let listed: Vec<_> = rows
            .map(|(name, rest)| (name, rest.split('|').nth(2).unwrap().trim()))
            .collect();
        assert_eq!(
            listed,
            GAUGES
                .iter()
                .map(|gauge| (gauge.name, gauge.help))
                .collect::<Vec<_>>()
        );
    }
}
