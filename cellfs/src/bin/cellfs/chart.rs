//! Line and dot charts as SVG.

use cellfs::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(213, 94, 0),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(190, 180, 40),
];

type Drawn = Result<(), Box<dyn std::error::Error>>;

fn render(draw: impl FnOnce(&mut String) -> Drawn) -> Result<String> {
    let mut svg = String::new();
    draw(&mut svg).map_err(|error| format!("draw the chart: {error}"))?;
    Ok(svg)
}

/// Lines over whole numbers, with the vertical axis from zero.
pub struct LineChart<'a> {
    pub title: &'a str,
    pub x_label: &'a str,
    pub y_label: &'a str,
    /// Each line's name and points.
    pub lines: Vec<(String, Vec<(u64, f64)>)>,
    /// A grey line to compare them with, drawn as far as it fits. It may be empty.
    pub ideal: Vec<(u64, f64)>,
}

impl LineChart<'_> {
    pub fn svg(&self) -> Result<String> {
        render(|svg| self.draw(svg))
    }

    fn draw(&self, svg: &mut String) -> Drawn {
        let points = || self.lines.iter().flat_map(|(_, points)| points);
        let first = points().map(|point| point.0).min().unwrap_or(0);
        let last = points().map(|point| point.0).max().unwrap_or(0).max(first + 1);
        let top = points().map(|point| point.1).filter(|y| y.is_finite()).fold(1e-9, f64::max);
        let ideal = self.ideal.iter().copied().filter(|point| point.1 <= top * 1.5);
        let top = ideal.clone().map(|point| point.1).fold(top, f64::max);

        let page = SVGBackend::with_string(svg, (820, 480)).into_drawing_area();
        page.fill(&WHITE)?;
        let (plot, legend) = page.split_horizontally(660);
        let mut chart = ChartBuilder::on(&plot)
            .caption(self.title, ("sans-serif", 22))
            .margin(16)
            .x_label_area_size(44)
            .y_label_area_size(64)
            .build_cartesian_2d(first..last, 0.0..top * 1.05)?;
        chart
            .configure_mesh()
            .light_line_style(TRANSPARENT)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(("sans-serif", 15))
            .x_desc(self.x_label)
            .y_desc(self.y_label)
            .draw()?;
        if ideal.clone().count() > 1 {
            let (grey, y) = (BLACK.mix(0.35).stroke_width(1), 60 + 22 * self.lines.len() as i32);
            chart.draw_series(LineSeries::new(ideal, grey))?;
            legend.draw(&PathElement::new([(0, y + 5), (22, y + 5)], grey))?;
            legend.draw(&Text::new("ideal", (30, y), ("sans-serif", 15)))?;
        }
        for ((name, points), (index, colour)) in self.lines.iter().zip(COLOURS.iter().cycle().enumerate()) {
            let points = points.iter().copied().filter(|point| point.1.is_finite());
            chart.draw_series(LineSeries::new(points, colour.filled().stroke_width(2)).point_size(3))?;
            let y = 60 + 22 * index as i32;
            legend.draw(&PathElement::new([(0, y + 5), (22, y + 5)], colour.stroke_width(3)))?;
            legend.draw(&Text::new(name.as_str(), (30, y), ("sans-serif", 15)))?;
        }
        Ok(page.present()?)
    }
}

/// Values that differ by orders of magnitude, a row each. The axis is logarithmic and so has no zero for a bar
/// to start from.
pub struct DotChart<'a> {
    pub title: &'a str,
    pub x_label: &'a str,
    pub tick_label: &'a dyn Fn(f64) -> String,
    /// Each group's name and rows. A row's place in its group gives its colour.
    pub groups: Vec<(String, Vec<Dot>)>,
}

pub struct Dot {
    pub name: String,
    /// The start of the whisker, the dot, and the end of the whisker. Drawn only if above zero.
    pub span: Option<[f64; 3]>,
    /// Written at the end of the row.
    pub note: String,
}

impl DotChart<'_> {
    pub fn svg(&self) -> Result<String> {
        render(|svg| self.draw(svg))
    }

    fn draw(&self, svg: &mut String) -> Drawn {
        const ROW: i32 = 22;
        const TOP: i32 = 52;
        const LEFT: i32 = 150;
        const RIGHT: i32 = 660;
        let span = |dot: &Dot| dot.span.filter(|span| span[0] > 0.0);
        let powers =
            || self.groups.iter().flat_map(|group| &group.1).filter_map(span).flatten().map(f64::log10);
        let first = powers().reduce(f64::min).unwrap_or(0.0).floor();
        let last = powers().fold(first + 1.0, f64::max).ceil();
        let x = |power: f64| LEFT + (f64::from(RIGHT - LEFT) * (power - first) / (last - first)) as i32;
        let bottom = TOP + ROW * self.groups.iter().map(|group| group.1.len() as i32 + 1).sum::<i32>();

        let page = SVGBackend::with_string(svg, (820, bottom as u32 + 64)).into_drawing_area();
        page.fill(&WHITE)?;
        let write = |text: &str, at: (i32, i32), size: u32, style: FontStyle, anchor: HPos| {
            let font = TextStyle::from(("sans-serif", size, style).into_font());
            page.draw_text(text, &font.pos(Pos::new(anchor, VPos::Center)), at)
        };
        let middle = (LEFT + RIGHT) / 2;
        write(self.title, (middle, 26), 22, FontStyle::Normal, HPos::Center)?;
        write(self.x_label, (middle, bottom + 42), 15, FontStyle::Normal, HPos::Center)?;
        for power in first as i32..=last as i32 {
            let x = x(power.into());
            page.draw(&PathElement::new([(x, TOP), (x, bottom + 4)], BLACK.mix(0.2)))?;
            write(
                &(self.tick_label)(10f64.powi(power)),
                (x, bottom + 16),
                15,
                FontStyle::Normal,
                HPos::Center,
            )?;
        }
        let mut y = TOP + ROW / 2;
        for (name, dots) in &self.groups {
            write(name, (16, y), 15, FontStyle::Bold, HPos::Left)?;
            for (dot, colour) in dots.iter().zip(COLOURS.iter().cycle()) {
                y += ROW;
                write(&dot.name, (LEFT - 14, y), 15, FontStyle::Normal, HPos::Right)?;
                write(&dot.note, (RIGHT + 14, y), 15, FontStyle::Normal, HPos::Left)?;
                page.draw(&PathElement::new([(LEFT, y), (RIGHT, y)], BLACK.mix(0.07)))?;
                if let Some([from, at, to]) = span(dot).map(|span| span.map(|value| x(value.log10()))) {
                    page.draw(&PathElement::new([(from, y), (to, y)], colour.stroke_width(3)))?;
                    page.draw(&Circle::new((at, y), 5, colour.filled()))?;
                }
            }
            y += ROW;
        }
        Ok(page.present()?)
    }
}
