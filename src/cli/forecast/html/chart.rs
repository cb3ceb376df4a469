//! One figure against load as SVG: the measured points, the curve and its band.

const WIDTH: f64 = 480.0;
const HEIGHT: f64 = 300.0;
/// The plot's edges within that.
const LEFT: f64 = 68.0;
const RIGHT: f64 = WIDTH - 24.0;
const TOP: f64 = 10.0;
const BOTTOM: f64 = HEIGHT - 44.0;

pub struct Chart {
    pub title: &'static str,
    /// Of the load.
    pub unit: &'static str,
    pub write_load: fn(f64) -> String,
    pub write: fn(f64) -> String,
    pub curve: Vec<Band>,
    pub measured: Vec<(f64, f64)>,
    pub baseline: Vec<(f64, f64)>,
    /// The most load that meets the objective.
    pub limit: Option<f64>,
}

/// The forecast at one load.
pub struct Band {
    load: f64,
    best: f64,
    low: f64,
    /// Infinite where it has no end.
    high: f64,
}

impl Band {
    pub fn new(load: f64, best: Option<f64>, low: Option<f64>, high: Option<f64>) -> Option<Self> {
        Some(Self {
            load,
            best: best?,
            low: low.or(best)?,
            high: high.unwrap_or(f64::INFINITY),
        })
    }
}

/// From zero to a round number, in round steps.
struct Axis {
    step: f64,
    steps: u32,
}

impl Axis {
    fn to(most: f64, least_step: f64) -> Self {
        let rough = (most / 5.0).max(least_step);
        let decade = 10f64.powf(rough.log10().floor());
        let steps = [1.0, 2.0, 5.0].map(|digit| digit * decade);
        let step = steps
            .into_iter()
            .find(|step| *step >= rough)
            .unwrap_or(10.0 * decade);
        Self {
            step,
            steps: ((most / step).ceil() as u32).max(1),
        }
    }

    fn share(&self, value: f64) -> f64 {
        (value / (self.step * f64::from(self.steps))).clamp(0.0, 1.0)
    }

    fn ticks(&self) -> impl Iterator<Item = f64> {
        (0..=self.steps).map(|tick| f64::from(tick) * self.step)
    }
}

impl Chart {
    pub fn figure(&self) -> String {
        let best = self.curve.iter().map(|band| (band.load, band.best));
        let points = best
            .clone()
            .chain(self.measured.iter().chain(&self.baseline).copied());
        let (most_load, most) = points.fold((0.0, 0.0), |most: (f64, f64), point| {
            (most.0.max(point.0), most.1.max(point.1))
        });
        // A band without end would flatten all the rest.
        let band_top = self.curve.iter().map(|band| band.high).fold(most, f64::max);
        let across = Axis::to(most_load, if self.unit == "users" { 1.0 } else { 1e-12 });
        let up = Axis::to(band_top.min(1.3 * most), 1e-12);
        let x = |load: f64| LEFT + (RIGHT - LEFT) * across.share(load);
        let y = |value: f64| BOTTOM - (BOTTOM - TOP) * up.share(value);
        let place = |(load, value): (f64, f64)| format!("{:.1},{:.1} ", x(load), y(value));

        let mut svg = String::new();
        for value in up.ticks() {
            let (y, label) = (y(value), (self.write)(value));
            svg += &format!(
                r#"<line class="grid" x1="{LEFT}" x2="{RIGHT}" y1="{y:.1}" y2="{y:.1}"/><text x="{}" y="{y:.1}" dy="4" text-anchor="end">{label}</text>"#,
                LEFT - 6.0
            );
        }
        let under = |x: f64, down: f64, label: &str| {
            format!(
                r#"<text x="{x:.1}" y="{}" text-anchor="middle">{label}</text>"#,
                BOTTOM + down
            )
        };
        svg.extend(
            across
                .ticks()
                .map(|load| under(x(load), 18.0, &(self.write_load)(load))),
        );
        svg += &under(LEFT.midpoint(RIGHT), 36.0, self.unit);

        let highs = self.curve.iter().map(|band| (band.load, band.high));
        let lows = self.curve.iter().rev().map(|band| (band.load, band.low));
        svg += &format!(
            r#"<polygon class="band" points="{}"/>"#,
            highs.chain(lows).map(place).collect::<String>()
        );
        svg += &format!(
            r#"<polyline class="curve" points="{}"/>"#,
            best.map(place).collect::<String>()
        );
        if let Some(x) = self.limit.filter(|limit| *limit <= most_load).map(x) {
            svg += &format!(
                r#"<line class="limit" x1="{x:.1}" x2="{x:.1}" y1="{TOP}" y2="{BOTTOM}"/>"#
            );
        }
        for (class, points) in [("earlier", &self.baseline), ("measured", &self.measured)] {
            svg.extend(points.iter().map(|&(load, value)| {
                let tip = format!("{} {}: {}", (self.write_load)(load), self.unit, (self.write)(value));
                format!(r#"<circle class="{class}" cx="{:.1}" cy="{:.1}" r="4"><title>{tip}</title></circle>"#, x(load), y(value))
            }));
        }
        let (title, unit) = (self.title, self.unit);
        format!(
            "<figure><figcaption>{title}</figcaption>\
             <svg viewBox=\"0 0 {WIDTH} {HEIGHT}\" role=\"img\" aria-label=\"{title}, by {unit}\">{svg}</svg></figure>\n"
        )
    }
}
