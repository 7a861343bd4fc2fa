//! Line charts as SVG.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::cli::progress::number;
use crate::{Error, Result};

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [(u8, u8, u8); 7] =
    [(0, 114, 178), (213, 94, 0), (0, 158, 115), (204, 121, 167), (230, 159, 0), (86, 180, 233), (0, 0, 0)];

const WIDTH: u32 = 560;
const HEIGHT: u32 = 420;
/// The height of a line of the legend.
const LINE: u32 = 18;
/// A longer curve is thinned to about this many points.
const MOST_POINTS: usize = 4000;
const FONT: &str = "sans-serif";

pub struct Curve {
    pub label: String,
    /// An index for [`colour`].
    pub colour: usize,
    pub points: Vec<(f64, f64)>,
}

pub struct Chart {
    pub curves: Vec<Curve>,
    title: String,
    x_label: &'static str,
    y_label: String,
    scale: Scale,
}

#[derive(Clone, Copy, PartialEq)]
enum Scale {
    Linear,
    /// Both axes have one range.
    Equal,
    /// Whole numbers along x, and a logarithmic y.
    Convergence,
}

/// The red, green and blue of a curve.
pub fn colour(index: usize) -> (u8, u8, u8) {
    COLOURS[index % COLOURS.len()]
}

/// Charts side by side, three in a row. One with no more curves than there are colours has a legend.
pub fn svg(charts: &[Chart]) -> Result<String> {
    let mut text = String::new();
    let lines = charts.iter().map(|chart| chart.legend().len() as u32).max().unwrap_or(0);
    let (rows, columns) = (charts.len().div_ceil(3).max(1), charts.len().clamp(1, 3));
    let size = (WIDTH * columns as u32, (HEIGHT + LINE * lines + 6) * rows as u32);
    let draw = |sheet: DrawingArea<SVGBackend, Shift>| {
        sheet.fill(&WHITE)?;
        let panels = sheet.split_evenly((rows, columns));
        charts.iter().zip(&panels).try_for_each(|(chart, panel)| chart.draw(panel))?;
        sheet.present()
    };
    draw(SVGBackend::with_string(&mut text, size).into_drawing_area())
        .map_err(|cause| Error::analysis(format!("cannot draw a chart: {cause}")))?;
    Ok(text)
}

impl Chart {
    pub fn new(title: &str, x_label: &'static str, y_label: &str) -> Self {
        Self {
            curves: Vec::new(),
            title: caption(title),
            x_label,
            y_label: caption(y_label),
            scale: Scale::Linear,
        }
    }

    /// Residuals against iterations.
    pub fn convergence(title: &str) -> Self {
        Self { scale: Scale::Convergence, ..Self::new(title, "Newton iteration", "relative residual") }
    }

    pub fn with_equal_axes(self) -> Self {
        Self { scale: Scale::Equal, ..self }
    }

    fn legend(&self) -> &[Curve] {
        if self.curves.len() <= COLOURS.len() { &self.curves } else { &[] }
    }

    /// The points of a curve that can be drawn, in the coordinates of the axes.
    fn drawable(&self, Curve { points, .. }: &Curve) -> Vec<(f64, f64)> {
        let stride = points.len().div_ceil(MOST_POINTS);
        let kept = points.iter().enumerate().filter(|(i, _)| i % stride == 0 || i + 1 == points.len());
        kept.map(|(_, &(x, y))| (x, if self.scale == Scale::Convergence { (y + 1e-17).log10() } else { y }))
            .filter(|(x, y)| x.abs() < 1e100 && y.abs() < 1e100)
            .collect()
    }

    fn draw(&self, panel: &DrawingArea<SVGBackend, Shift>) -> DrawResult<(), SVGBackend<'static>> {
        let lines: Vec<_> = self.curves.iter().map(|curve| self.drawable(curve)).collect();
        let (xs, ys) = (lines.iter().flatten().map(|p| p.0), lines.iter().flatten().map(|p| p.1));
        let (x_range, y_range) = match self.scale {
            Scale::Equal => (range(xs.clone().chain(ys.clone())), range(xs.chain(ys))),
            _ => (range(xs), range(ys)),
        };
        let (above, below) = panel.split_vertically(HEIGHT);
        let mut chart = ChartBuilder::on(&above)
            .caption(&self.title, (FONT, 20))
            .margin(10)
            .margin_right(if self.scale == Scale::Equal { 130 } else { 20 })
            .x_label_area_size(44)
            .y_label_area_size(86)
            .build_cartesian_2d(x_range, y_range)?;
        let tick = |prefix: &'static str| {
            move |value: &f64| match self.scale {
                Scale::Convergence if (value - value.round()).abs() > 1e-9 => String::new(),
                Scale::Convergence => format!("{prefix}{}", value.round() as i64),
                _ => number(*value),
            }
        };
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.12))
            .label_style((FONT, 15))
            .x_labels(8)
            .x_desc(self.x_label)
            .y_desc(&self.y_label)
            .x_label_formatter(&tick(""))
            .y_label_formatter(&tick("1e"))
            .draw()?;
        let pen = |curve: &Curve| {
            let (red, green, blue) = colour(curve.colour);
            RGBColor(red, green, blue).stroke_width(if self.legend().is_empty() { 1 } else { 2 })
        };
        for (index, (curve, points)) in self.curves.iter().zip(lines).enumerate() {
            // Rings of different sizes tell apart curves that coincide.
            let ring = 2 + self.legend().len().saturating_sub(index + 1) as u32;
            let is_marked = points.len() == 1 || (self.scale == Scale::Convergence && points.len() <= 30);
            chart.draw_series(LineSeries::new(points, pen(curve)).point_size(ring * u32::from(is_marked)))?;
        }
        for (index, curve) in self.legend().iter().enumerate() {
            let top = (LINE * index as u32) as i32;
            below.draw(&PathElement::new([(20, top + 6), (44, top + 6)], pen(curve)))?;
            below.draw(&Text::new(caption(&curve.label), (52, top), (FONT, 15)))?;
        }
        Ok(())
    }
}

/// The range of an axis, with a margin. It is never so narrow that its ticks read alike.
fn range(values: impl Iterator<Item = f64> + Clone) -> Range<f64> {
    let (low, high) =
        (values.clone().reduce(f64::min).unwrap_or(0.0), values.reduce(f64::max).unwrap_or(0.0));
    let size = low.abs().max(high.abs());
    let margin = if size < 1e-100 { 1.0 } else { (0.04 * (high - low)).max(1e-4 * size) };
    low - margin..high + margin
}

/// A user's text, cut to fit. Plotters escapes markup, but not the control characters that XML forbids.
fn caption(text: &str) -> String {
    const LONGEST: usize = 80;
    let shown = text.chars().take(LONGEST).map(|letter| if letter.is_control() { ' ' } else { letter });
    shown.chain(text.chars().nth(LONGEST).map(|_| '…')).collect()
}
