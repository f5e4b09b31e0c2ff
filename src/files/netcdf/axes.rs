//! The coordinates that figures show in place of indices.

use super::dataset::{Dataset, Header};
use super::groups::leaf;
use crate::field::{Coordinate, Dimension};

impl Dataset {
    /// For each dimension of a variable, the coordinate of its name, or else an auxiliary one.
    pub fn axes_of(&self, variable: &str) -> Vec<Coordinate> {
        let Some(owner) = self.find(variable) else {
            return Vec::new();
        };
        let auxiliary = owner.text("coordinates");
        let along = |dimension: &Dimension| {
            let names = [dimension.name.as_str()].into_iter();
            names
                .chain(auxiliary.split_whitespace())
                .filter_map(|name| self.coordinate_of(owner, name))
                .find_map(|header| self.axis(header, dimension))
        };
        owner.grid.0.iter().filter_map(along).collect()
    }

    /// None unless its numbers rise or fall throughout, since a line through others would double back.
    fn axis(&self, header: &Header, dimension: &Dimension) -> Option<Coordinate> {
        if header.grid.0 != std::slice::from_ref(dimension) {
            return None;
        }
        let values = self.values(header).ok()?;
        let is_monotonic = values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b);
        let is_finite = values.iter().all(|value| value.is_finite());
        (is_monotonic && is_finite).then(|| Coordinate {
            dimension: dimension.name.clone(),
            name: leaf(&header.path).into(),
            unit: header.text("units"),
            values,
        })
    }
}
