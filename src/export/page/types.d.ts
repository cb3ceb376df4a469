// The parts of the API's documents that the page reads. docs/api.md says what they mean.

export type Figure = number | null;
export type Status = "ok" | "degraded" | "failed";

interface Standing {
  name: string;
  status: Status;
  reason: string | null;
  labels: Record<string, string>;
  last_success?: Figure;
}

/** A line of `/api/v1/systems`. */
export interface Line extends Standing {
  summary: string | null;
  bottleneck: string | null;
  headroom: Figure;
  headroom_low: Figure;
  lower_bound: boolean | null;
  seconds_to_saturation: Figure;
  first_limit: { name: string; seconds: number } | null;
  throughput: Figure;
  fullest_ratio: Figure;
  replicas: Figure;
  replicas_now: Figure;
  needed_replicas: Figure;
}

/** A system of `/api/v1/forecast`. */
export type Report = Forecast | Failure;

export interface Failure extends Standing {
  status: "failed";
}

export interface Forecast extends Standing {
  status: "ok" | "degraded";
  summary: string;
  warnings: string[];
  /** `null` for a system of resources alone, which has no figures of load either. */
  method: string | null;
  objective: { response_time: Figure; percentile: Figure; utilization: Figure };
  today: Measurement;
  classes: Record<string, { users: Figure }>;
  stations: Record<string, Station>;
  resources: Record<string, Resource>;
  capacity: Capacity;
  peaks: Peaks | null;
  to_narrow: string | null;
  forecasts: Outcome[];
  backtest: { error: number } | null;
  measured: Measurement[];
  curve: (Prediction & { load: number })[];
}

export interface Measurement {
  users: Figure;
  throughput: number;
  response_time: Figure;
}

export interface Station {
  servers: number;
  servers_now: number;
  replicas: Figure;
  replicas_now: Figure;
  load_dependent: boolean;
  utilization: number;
  watched: boolean;
}

export interface Capacity {
  max_throughput: Figure;
  safe_throughput: Figure;
  safe_throughput_low: Figure;
  safe_throughput_high: Figure;
  max_users: Figure;
  max_users_low: Figure;
  max_users_high: Figure;
  bottleneck: string;
  lower_bound: boolean;
  seconds_to_saturation: Figure;
  seconds_to_saturation_low: Figure;
  seconds_to_saturation_high: Figure;
}

export interface Resource {
  ratio: number;
  seconds_to_full: Figure;
  seconds_to_full_low: Figure;
  seconds_to_full_high: Figure;
  history_needed_seconds: Figure;
  chart: Peaks;
}

/** Times are Unix seconds. */
export interface Peaks {
  history: { time: number; value: number }[];
  forecast: { time: number; value: number; low: number; high: number; limit: number }[];
}

export interface Prediction {
  throughput: number;
  throughput_low: Figure;
  throughput_high: Figure;
  response_time: Figure;
  response_time_low: Figure;
  response_time_high: Figure;
}

export interface Outcome extends Prediction {
  scenario: string;
  users: Figure;
  saturated: boolean;
  meets_objective: boolean;
  response_time_p95: Figure;
  response_time_percentile: Figure;
  extrapolation: number;
  method: string;
  exact: boolean;
  bottleneck: string;
  next_bottleneck: string | null;
  warnings: string[];
  stations: Record<string, { utilization: number; recommended_servers: Figure; recommended_replicas: Figure }>;
}

/** What a station is scaled in. */
export type Unit = "servers" | "replicas";

/** What the reader asks, in the API's own words. */
export interface Question {
  system: string;
  /** Such as `users=500`; `null` for today's load. */
  scenario: string | null;
  /** Such as `db.servers=8`. */
  changes: string[];
}

/** What is drawn for one system. */
export interface View {
  /** The question that `model` and `outcome` answer. */
  question: Question;
  /** The system as it is. */
  actual: Forecast;
  /** The system with the question's changes. */
  model: Forecast;
  /** At the question's load; `null` until it is known, or if it was refused. */
  outcome: Outcome | null;
}
