//! Line charts as SVG.

use cellfs::Result;
use plotters::prelude::*;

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

/// Lines over whole numbers, with the vertical axis from zero.
pub struct LineChart<'a> {
    pub title: &'a str,
    pub x_label: &'a str,
    pub y_label: &'a str,
    /// Each line's name and points.
    pub lines: Vec<(String, Vec<(u64, f64)>)>,
}

impl LineChart<'_> {
    pub fn svg(&self) -> Result<String> {
        let mut svg = String::new();
        self.draw(&mut svg).map_err(|error| format!("draw the chart: {error}"))?;
        Ok(svg)
    }

    fn draw(&self, svg: &mut String) -> Result<(), Box<dyn std::error::Error>> {
        let points = || self.lines.iter().flat_map(|(_, points)| points);
        let first = points().map(|point| point.0).min().unwrap_or(0);
        let last = points().map(|point| point.0).max().unwrap_or(0).max(first + 1);
        let top = points().map(|point| point.1).filter(|y| y.is_finite()).fold(1e-9, f64::max);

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
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(("sans-serif", 15))
            .x_desc(self.x_label)
            .y_desc(self.y_label)
            .draw()?;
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
