//! Small SVG charts with their styles inline, so that they work in a page and on their own.

use std::fmt::Write;

/// The colour of text.
pub const INK: &str = "#1c2430";
/// The colour of axis labels.
pub const MUTED: &str = "#5d6878";
/// The main series.
pub const BLUE: &str = "#2563c9";
/// A second series.
pub const AMBER: &str = "#d98a00";
/// Trouble.
pub const RED: &str = "#d92d3a";
/// What matters less.
pub const GREY: &str = "#9aa5b4";
const GRID: &str = "#e4e8ee";

/// Makes text safe inside an HTML or SVG element or a quoted attribute.
pub fn escape(text: &str) -> String {
    let text = text
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;");
    text.replace('"', "&quot;").replace('\'', "&#39;")
}

/// Wraps drawing commands in an `svg` element, with a description for screen readers.
pub fn svg(width: f64, height: f64, description: &str, body: &str) -> String {
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:.0} {height:.0}" role="img" aria-label="{}" font-family="system-ui,sans-serif" font-size="12">{body}</svg>"#,
        escape(description)
    )
}

/// A `text` element. `anchor` is `start`, `middle` or `end`.
pub fn text([x, y]: [f64; 2], anchor: &str, colour: &str, text: &str) -> String {
    let text = escape(text);
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}" fill="{colour}">{text}</text>"#)
}

/// An axis from 0.
#[derive(Clone, Debug)]
pub struct Axis {
    end: f64,
    is_logarithmic: bool,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// An even axis with round ticks, whose values end in `unit`.
    pub fn linear(end: f64, unit: &str) -> Self {
        let end = end.max(1.0);
        let step = round_numbers()
            .find(|step| end / step <= 6.0)
            .unwrap_or(end);
        let ticks = (0..=(end / step) as u32).map(|i| f64::from(i) * step);
        let ticks = ticks.map(|tick| (tick, format!("{tick}{unit}"))).collect();
        Self {
            end,
            is_logarithmic: false,
            ticks,
        }
    }

    /// An axis of log(1 + value), with those of `ticks` that leave room for each other.
    pub fn logarithmic(
        end: f64,
        ticks: impl Iterator<Item = f64>,
        label: fn(f64) -> String,
    ) -> Self {
        let mut axis = Self {
            end: end.max(1.0),
            is_logarithmic: true,
            ticks: vec![(0.0, "0".into())],
        };
        let mut last = 0.0;
        for tick in ticks.take_while(|&tick| tick <= end) {
            if axis.share(tick) - last > 0.08 {
                last = axis.share(tick);
                axis.ticks.push((tick, label(tick)));
            }
        }
        axis
    }

    /// Labels each tick as its value plus `origin`.
    #[must_use]
    pub fn starting_at(mut self, origin: f64) -> Self {
        for (tick, label) in &mut self.ticks {
            *label = (*tick + origin).to_string();
        }
        self
    }

    /// An axis without ticks.
    pub fn bare(end: f64) -> Self {
        Self {
            end,
            is_logarithmic: false,
            ticks: Vec::new(),
        }
    }

    fn share(&self, value: f64) -> f64 {
        let scale = if self.is_logarithmic {
            f64::ln_1p
        } else {
            std::convert::identity
        };
        (scale(value) / scale(self.end)).clamp(0.0, 1.0)
    }
}

/// 1, 2, 5, 10, 20 and so on.
pub fn round_numbers() -> impl Iterator<Item = f64> {
    (0..18).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)))
}

/// A plot area with axes. Drawing takes data coordinates.
#[derive(Clone, Debug)]
pub struct Chart {
    size: [f64; 2],
    axes: [Axis; 2],
    body: String,
}

impl Chart {
    const LEFT: f64 = 54.0;
    const RIGHT: f64 = 16.0;
    const TOP: f64 = 12.0;
    const BOTTOM: f64 = 40.0;

    /// An empty chart of `size` pixels.
    pub fn new(size: [f64; 2], x: Axis, x_title: &str, y: Axis) -> Self {
        let mut chart = Self {
            size,
            axes: [x.clone(), y.clone()],
            body: String::new(),
        };
        for (tick, label) in &x.ticks {
            chart.line([[*tick, 0.0], [*tick, y.end]], GRID, 1.0);
            chart.label([*tick, 0.0], [0.0, 17.0], "middle", MUTED, label);
        }
        for (tick, label) in &y.ticks {
            chart.line([[0.0, *tick], [x.end, *tick]], GRID, 1.0);
            chart.label([0.0, *tick], [-7.0, 4.0], "end", MUTED, label);
        }
        let middle = f64::midpoint(Self::LEFT, size[0] - Self::RIGHT);
        chart.body += &text([middle, size[1] - 5.0], "middle", MUTED, x_title);
        chart
    }

    fn pixel(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let [width, height] = self.size;
        [
            Self::LEFT + self.axes[0].share(x) * (width - Self::LEFT - Self::RIGHT),
            height - Self::BOTTOM - self.axes[1].share(y) * (height - Self::TOP - Self::BOTTOM),
        ]
    }

    /// Joins the points. Of those in one column of pixels only the extremes are kept, which
    /// bounds the size and hides no spike.
    pub fn line(&mut self, points: impl IntoIterator<Item = [f64; 2]>, colour: &str, width: f64) {
        let pixels: Vec<_> = points.into_iter().map(|point| self.pixel(point)).collect();
        self.body += r#"<polyline points=""#;
        for column in pixels.chunk_by(|a, b| a[0].round() == b[0].round()) {
            let heights = || column.iter().map(|pixel| pixel[1]);
            let [x, first] = column[0];
            let last = column[column.len() - 1][1];
            let mut kept = vec![
                first,
                heights().fold(first, f64::min),
                heights().fold(first, f64::max),
                last,
            ];
            kept.dedup_by(|a, b| (*a - *b).abs() < 0.1);
            for y in kept {
                let _ = write!(self.body, "{x:.1},{y:.1} ");
            }
        }
        let _ = write!(
            self.body,
            r#"" fill="none" stroke="{colour}" stroke-width="{width}" stroke-linejoin="round"/>"#
        );
    }

    /// Fills a rectangle, at least two pixels wide.
    pub fn bar(&mut self, lower_left: [f64; 2], upper_right: [f64; 2], colour: &str) {
        let ([left, bottom], [right, top]) = (self.pixel(lower_left), self.pixel(upper_right));
        let (width, height) = ((right - left).max(2.0), bottom - top);
        let _ = write!(
            self.body,
            r#"<rect x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}" fill="{colour}"/>"#
        );
    }

    /// Marks a point.
    pub fn dot(&mut self, point: [f64; 2], colour: &str) {
        let [x, y] = self.pixel(point);
        let _ = write!(
            self.body,
            r#"<circle cx="{x:.1}" cy="{y:.1}" r="3.5" fill="{colour}"/>"#
        );
    }

    /// Writes `label` some pixels away from a point.
    pub fn label(
        &mut self,
        point: [f64; 2],
        shift: [f64; 2],
        anchor: &str,
        colour: &str,
        label: &str,
    ) {
        let [x, y] = self.pixel(point);
        self.body += &text([x + shift[0], y + shift[1]], anchor, colour, label);
    }

    /// The drawing commands, for a larger picture.
    pub fn body(&self) -> &str {
        &self.body
    }

    /// The chart as an `svg` element.
    pub fn to_svg(&self, description: &str) -> String {
        svg(self.size[0], self.size[1], description, &self.body)
    }
}
