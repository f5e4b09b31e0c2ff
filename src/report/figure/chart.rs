//! Series of points on two axes.

use super::{Axis, Figure, Panel, Panels, Series};

#[derive(Debug)]
pub struct Chart {
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

impl Chart {
    pub fn figure(self, name: impl Into<String>, caption: impl Into<String>) -> Figure {
        let panel = Panel {
            title: String::new(),
            series: self.series,
        };
        Panels::new(self.x, self.y, vec![panel]).figure(name, caption)
    }
}
