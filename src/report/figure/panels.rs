//! One chart, or several on shared axes under one legend.

use super::axis::AxisLayout;
use super::clip::Bounds;
use super::frame::{Frame, LABEL_DISTANCE, Labels};
use super::pen::{Pen, pens};
use super::scene::{Anchor, MARGIN, Page, Scene};
use super::text::{LINE_HEIGHT, Line, height_of};
use super::{Axis, Figure, Mark, Plot, Series, legend};
use crate::report::table::{Entry, Table};
use serde::{Deserialize, Serialize};

/// The height of a chart's plot over the width of its column, and the bounds on that height.
const ASPECT: f64 = 0.52;
const LOWEST_PLOT: f64 = 44.0;
const HIGHEST_PLOT: f64 = 180.0;
/// Panels in several rows are this much lower, so that they fit on a page.
const STACKED: f64 = 0.68;
/// Beside the lines of a category's name, where the y axis has categories.
const ROW_PADDING: f64 = 3.0;
/// The share of the figure's width that those names may take.
const WIDEST_NAMES: f64 = 0.45;
/// The width of a column that holds a full chart.
const USUAL_COLUMN: f64 = 220.0;
const COLUMN_GAP: f64 = 13.0;
/// Above a plot, for half of its uppermost label.
const HEADROOM: f64 = 5.0;
/// To the right of the last plot, for a marker on its edge.
const RIGHT_MARGIN: f64 = 5.0;
const MOST_LINES: usize = 2;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Panel {
    /// Empty in a figure of one chart.
    pub title: String,
    pub series: Vec<Series>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Panels {
    pub(super) x: Axis,
    pub(super) y: Axis,
    pub(super) panels: Vec<Panel>,
    /// As many panels stand side by side as have this much of the figure's width.
    narrowest_column: f64,
    are_apart: bool,
}

impl Panels {
    pub fn new(x: Axis, y: Axis, mut panels: Vec<Panel>) -> Self {
        for panel in &mut panels {
            panel.series.retain(|series| !series.points.is_empty());
        }
        Self {
            x,
            y,
            panels,
            narrowest_column: USUAL_COLUMN,
            are_apart: false,
        }
    }

    /// With three side by side in a journal's column.
    pub fn small(self) -> Self {
        Self {
            narrowest_column: USUAL_COLUMN / 3.0,
            ..self
        }
    }

    /// Under each other, each with a y scale of its own. Stated limits are the first panel's.
    pub fn apart(self) -> Self {
        Self {
            are_apart: true,
            ..self
        }
    }

    /// The rows and the columns in which the panels stand.
    fn arrangement(&self, page: Page) -> [usize; 2] {
        let count = self.panels.len().max(1);
        let fitting = ((page.width / self.narrowest_column) as usize).max(1);
        let rows = count.div_ceil(if self.are_apart { 1 } else { fitting });
        [rows, count.div_ceil(rows)]
    }

    /// The y scale of the panel at this place.
    fn y_scale(&self, place: usize) -> AxisLayout<'_> {
        let own = self.panels[place].series.iter().flat_map(Series::ys);
        match place {
            _ if !self.are_apart => self.y.fit(self.series().flat_map(Series::ys)),
            0 => self.y.fit(own),
            _ => self.y.fit_freely(own),
        }
    }

    pub fn figure(self, name: impl Into<String>, caption: impl Into<String>) -> Figure {
        Figure {
            caption: caption.into(),
            data: self.data(name.into()),
            plot: Box::new(Plot::Panels(self)),
        }
    }

    pub(super) fn series(&self) -> impl Iterator<Item = &Series> {
        self.panels.iter().flat_map(|panel| &panel.series)
    }

    fn data(&self, name: String) -> Table {
        let mut rows = Vec::new();
        for panel in &self.panels {
            for series in &panel.series {
                for (place, &(x, y)) in series.points.iter().enumerate() {
                    let [low, high] = series.errors.get(place).copied().unwrap_or_default();
                    rows.push([
                        panel.title.as_str().into(),
                        series.label.plain().into(),
                        cell(&self.x, (series.mark != Mark::AtY).then_some(x)),
                        cell(&self.y, (series.mark != Mark::AtX).then_some(y)),
                        Entry::up_to(low, 12),
                        Entry::up_to(high, 12),
                    ]);
                }
            }
        }
        let x = heading(&self.x);
        let y = heading(&self.y);
        Table::new(name, ["panel", "series", x, y, "low", "high"], rows).trimmed()
    }

    pub(super) fn scene(&self, page: Page) -> Scene {
        let all: Vec<_> = self.series().collect();
        let pens = pens(&all);
        let mut keys = Vec::new();
        for (series, &pen) in all.iter().zip(&pens) {
            if !series.label.is_empty() && !keys.contains(&(&series.label, pen)) {
                keys.push((&series.label, pen));
            }
        }
        let mut scene = Scene::new(page);
        let top = legend::draw(&mut scene, &keys);
        let layout = Layout::new(self, page, top);
        let mut pens = pens.into_iter();
        for (place, panel) in self.panels.iter().enumerate() {
            layout.draw_panel(&mut scene, place, panel, &mut pens);
        }
        layout.finish(&mut scene);
        scene
    }
}

fn cell(axis: &Axis, value: Option<f64>) -> Entry {
    match value.and_then(|value| axis.categories.get(value.round() as usize)) {
        Some(category) => category.as_str().into(),
        None => Entry::up_to(value, 12),
    }
}

/// An axis of categories may have no label.
fn heading(axis: &Axis) -> &str {
    if axis.label.is_empty() {
        "category"
    } else {
        axis.label.plain()
    }
}

/// The widest plots that leave room for the last label of their x axis, with those labels.
/// `across` is the room for all `columns` and the gap after each.
fn plot_width(x: &AxisLayout, across: f64, columns: usize) -> (f64, Labels) {
    let columns = columns as f64;
    let widest = (across / columns - COLUMN_GAP).max(LINE_HEIGHT);
    let mut width = widest;
    loop {
        let labels = Labels::of_x(x, width);
        let room = RIGHT_MARGIN + columns * (widest - width);
        let lacking = labels.overhang(x, width) - room;
        if lacking > 0.0 && width > LINE_HEIGHT {
            width = (width - (lacking / columns).ceil()).max(LINE_HEIGHT);
        } else {
            return (width, labels);
        }
    }
}

/// Where the panels stand.
#[derive(Debug)]
struct Layout<'a> {
    x: AxisLayout<'a>,
    /// For each panel.
    y: Vec<(AxisLayout<'a>, Labels)>,
    x_labels: Labels,
    y_title: Vec<Line>,
    titles: Vec<Vec<Line>>,
    columns: usize,
    /// The plot of the first panel.
    first: Bounds,
    /// From one row of panels to the next.
    row_height: f64,
}

impl<'a> Layout<'a> {
    /// The panels start at `top`.
    fn new(figure: &'a Panels, page: Page, top: f64) -> Self {
        let x = figure.x.fit(figure.series().flat_map(Series::xs));
        let [rows, columns] = figure.arrangement(page);

        let flattening = if rows > 1 { STACKED } else { 1.0 };
        let usual = flattening * (ASPECT * page.width / columns as f64).min(HIGHEST_PLOT);
        let mut height = page.plot_height.unwrap_or(usual.max(LOWEST_PLOT));
        let labelled = |place| {
            let scale = figure.y_scale(place);
            let labels = Labels::of_y(&scale, height, WIDEST_NAMES * page.width);
            (scale, labels)
        };
        let y: Vec<_> = (0..figure.panels.len()).map(labelled).collect();
        let largest =
            |size: fn(&Labels) -> f64| y.iter().map(|(_, own)| size(own)).fold(0.0, f64::max);
        if !figure.y.categories.is_empty() {
            let needed = (largest(Labels::height) + ROW_PADDING) * figure.y.categories.len() as f64;
            height = needed.max(page.plot_height.unwrap_or(0.0));
        }
        let y_title = Line::of(&figure.y.label).wrapped(rows as f64 * height, MOST_LINES + 1);

        let left = 2.0 * MARGIN + height_of(&y_title) + largest(Labels::width) + LABEL_DISTANCE;
        let across = page.width - RIGHT_MARGIN - left + COLUMN_GAP;
        let (width, x_labels) = plot_width(&x, across, columns);
        let title = |panel: &Panel| Line::literal(&panel.title).wrapped(width, MOST_LINES);
        let titles: Vec<_> = figure.panels.iter().map(title).collect();
        let heights = titles.iter().map(|lines| height_of(lines));
        let above = HEADROOM + heights.fold(0.0, f64::max);
        let row_height = above + height + HEADROOM;
        let first = Bounds {
            left,
            top: top + above,
            right: left + width,
            bottom: top + above + height,
        };
        Self {
            x,
            y,
            x_labels,
            y_title,
            titles,
            columns,
            first,
            row_height,
        }
    }

    fn bounds(&self, row: usize, column: usize) -> Bounds {
        let rightwards = column as f64 * (self.first.width() + COLUMN_GAP);
        let downwards = row as f64 * self.row_height;
        Bounds {
            left: self.first.left + rightwards,
            top: self.first.top + downwards,
            right: self.first.right + rightwards,
            bottom: self.first.bottom + downwards,
        }
    }

    fn draw_panel(
        &self,
        scene: &mut Scene,
        place: usize,
        panel: &Panel,
        pens: &mut impl Iterator<Item = Pen>,
    ) {
        let column = place % self.columns;
        let bounds = self.bounds(place / self.columns, column);
        let (y, y_labels) = &self.y[place];
        let frame = Frame {
            x: &self.x,
            y,
            x_labels: &self.x_labels,
            y_labels,
            bounds,
        };
        frame.draw_grid(scene);
        for (series, pen) in panel.series.iter().zip(pens) {
            series.draw(scene, &frame, pen);
        }
        frame.draw_axes(scene);
        if column == 0 {
            frame.label_y(scene);
        }
        let has_none_below = place + self.columns >= self.titles.len();
        if has_none_below {
            frame.label_x(scene);
        }
        let title = &self.titles[place];
        let middle = bounds.top - MARGIN - height_of(title) / 2.0;
        scene.paragraph(title, (bounds.left, middle), Anchor::Start);
    }

    /// Names the axes, and ends the page below them.
    fn finish(&self, scene: &mut Scene) {
        let last_row = self.titles.len().saturating_sub(1) / self.columns;
        let last = self.bounds(last_row, self.columns - 1);
        let beside = MARGIN + height_of(&self.y_title) / 2.0;
        let halfway_down = self.first.top.midpoint(last.bottom);
        scene.turned(&self.y_title, (beside, halfway_down), Anchor::Middle);

        let x_title =
            Line::of(&self.x.axis.label).wrapped(last.right - self.first.left, MOST_LINES);
        let top = last.bottom + LABEL_DISTANCE + self.x_labels.height();
        let halfway_across = self.first.left.midpoint(last.right);
        let middle = top + height_of(&x_title) / 2.0;
        scene.paragraph(&x_title, (halfway_across, middle), Anchor::Middle);
        scene.height = top + height_of(&x_title) + MARGIN;
    }
}
