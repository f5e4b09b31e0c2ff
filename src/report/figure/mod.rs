//! Figures, laid out once and drawn as both SVG and PNG.

mod axis;
mod chart;
mod correlation;
mod grid;
mod histograms;
mod scene;
mod series;
mod time;
mod tree;

pub use axis::Axis;
pub use chart::Chart;
pub use correlation::correlation_map;
pub use grid::{Grid, Margin};
pub use histograms::{Panel, histograms};
pub use scene::{BLACK, BLUE, Colour, GREEN, GREY, ORANGE, PALETTE, RED, SKY, Scene};
pub use series::{Mark, Series};
pub use time::TimeAxis;
pub use tree::Branch;

use super::table::Table;

#[derive(Debug)]
pub struct Figure {
    pub caption: String,
    pub scene: Scene,
    /// The numbers that are drawn. The table's name is the figure's.
    pub data: Table,
}
