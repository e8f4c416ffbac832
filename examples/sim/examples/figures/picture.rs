//! A picture of charts side by side, for the docs.

use std::fmt::Write;
use std::path::Path;

use selfslot_sim::report::chart::{self, Axis, Chart, INK, MUTED};

use crate::{DOCS, Result};

const PANEL: [f64; 2] = [420.0, 270.0];
const HEADING: f64 = 46.0;

pub(crate) struct Picture {
    /// Its path from the docs.
    pub(crate) path: &'static str,
    pub(crate) description: &'static str,
    pub(crate) x_title: &'static str,
    pub(crate) y_title: &'static str,
}

pub(crate) struct Panel {
    pub(crate) title: &'static str,
    pub(crate) series: Vec<Series>,
}

pub(crate) struct Series {
    pub(crate) label: String,
    pub(crate) colour: &'static str,
    pub(crate) points: Vec<[f64; 2]>,
}

impl Picture {
    /// Writes the file, and returns the Markdown that shows it. The panels share their axes.
    pub(crate) fn draw(&self, x: &Axis, panels: &[Panel]) -> Result<String> {
        let series = panels.iter().flat_map(|panel| &panel.series);
        let heights = series
            .flat_map(|series| &series.points)
            .map(|point| point[1]);
        let top = (heights.fold(1.0, f64::max) / 50.0).ceil() * 50.0;
        let y = Axis::linear(top, "");
        let mut body = String::from(r##"<rect width="100%" height="100%" rx="8" fill="#fff"/>"##);
        for (index, panel) in panels.iter().enumerate() {
            let mut chart = Chart::new(PANEL, x.clone(), self.x_title, y.clone());
            for (row, series) in (1..).map(f64::from).zip(&panel.series) {
                let Series {
                    label,
                    colour,
                    points,
                } = series;
                chart.line(points.iter().copied(), colour, 2.0);
                points.iter().for_each(|&point| chart.dot(point, colour));
                chart.label([0.0, top], [8.0, 16.0 * row], "start", colour, label);
            }
            write!(
                body,
                r#"<g transform="translate({} {HEADING})"><g font-size="15" font-weight="600">{}</g>{}{}</g>"#,
                index as f64 * PANEL[0],
                chart::text([54.0, -22.0], "start", INK, panel.title),
                chart::text([54.0, -4.0], "start", MUTED, self.y_title),
                chart.body()
            )?;
        }
        let (width, height) = (panels.len() as f64 * PANEL[0], PANEL[1] + HEADING + 6.0);
        let picture = chart::svg(width, height, self.description, &body);
        std::fs::write(Path::new(DOCS).join(self.path), picture + "\n")?;
        Ok(format!("![{}]({})\n", self.description, self.path))
    }
}
