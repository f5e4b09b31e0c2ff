//! Figures: what they show, how that is laid out at a given size, and the formats they are written in.
//!
//! A [`Plot`] holds numbers and labels, and is stored with the report. It is laid out as a
//! [`Scene`] of shapes, which `svg`, `pdf` and `png` write.

mod axis;
mod chart;
mod clip;
mod colour;
mod correlation;
mod frame;
mod grid;
mod legend;
mod panels;
mod pdf;
mod pen;
mod plot;
mod png;
mod scene;
mod series;
mod svg;
#[cfg(test)]
mod tests;
mod text;
mod time;
mod tree;

pub use axis::Axis;
pub use chart::Chart;
pub use colour::{BLACK, BLUE, Colour, GREEN, GREY, ORANGE, PALE, PALETTE, RED, SKY};
pub use correlation::CorrelationMap;
pub use grid::{Grid, Margin};
pub use panels::{Panel, Panels};
pub use plot::Plot;
pub use scene::Scene;
pub use series::{Mark, Series};
pub use time::TimeAxis;
pub use tree::{Branch, Node, Tree};

use super::table::Table;
use super::typeset::Typeset;
use crate::study::figures::FigureSettings;

#[derive(Debug)]
pub struct Figure {
    pub caption: String,
    pub plot: Box<Plot>,
    /// The numbers that are drawn. The table's name is the figure's.
    pub data: Table,
}

impl Figure {
    pub fn scene(&self, settings: &FigureSettings) -> Scene {
        self.plot.scene(&self.data.name, settings)
    }
}

/// The label of an axis, from a name that is taken literally.
pub fn in_unit(name: &str, unit: &str) -> Typeset {
    Typeset::from(name).per_unit(unit)
}
