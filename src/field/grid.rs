//! Named dimensions, and the row-major positions of their elements.

use serde::Serialize;

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Dimension {
    pub name: String,
    pub size: usize,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Grid(pub Vec<Dimension>);

impl Grid {
    /// The most elements of a variable: 1 GiB of doubles.
    pub const LARGEST: usize = 1 << 27;

    pub fn len(&self) -> usize {
        self.0
            .iter()
            .fold(1, |count, dimension| count.saturating_mul(dimension.size))
    }

    pub fn names(&self) -> Vec<&str> {
        self.0
            .iter()
            .map(|dimension| dimension.name.as_str())
            .collect()
    }

    pub fn find(&self, name: &str) -> Option<&Dimension> {
        self.0.iter().find(|dimension| dimension.name == name)
    }

    pub fn without(&self, other: &Self) -> Self {
        Self(
            self.0
                .iter()
                .filter(|dimension| other.find(&dimension.name).is_none())
                .cloned()
                .collect(),
        )
    }

    /// The dimensions that `other` has too, in this grid's order.
    pub fn shared_with(&self, other: &Self) -> Self {
        self.without(&self.without(other))
    }

    /// The step from one index of a dimension to the next; 0 for one that the grid lacks.
    pub fn stride(&self, name: &str) -> usize {
        let Some(place) = self.0.iter().position(|dimension| dimension.name == name) else {
            return 0;
        };
        let faster = &self.0[place + 1..];
        faster.iter().map(|dimension| dimension.size).product()
    }

    /// An element's index along one of this grid's dimensions.
    fn index_along(&self, dimension: &Dimension, element: usize) -> usize {
        element / self.stride(&dimension.name) % dimension.size
    }

    /// For each element, its position in `other`, at index 0 of the dimensions that only `other`
    /// has.
    pub fn positions_in(&self, other: &Self) -> Vec<usize> {
        self.0.iter().fold(vec![0], |starts, dimension| {
            let stride = other.stride(&dimension.name);
            starts
                .iter()
                .flat_map(|start| (0..dimension.size).map(move |i| start + i * stride))
                .collect()
        })
    }

    /// One element's position in `other`.
    pub fn position_in(&self, other: &Self, element: usize) -> usize {
        self.0
            .iter()
            .map(|d| self.index_along(d, element) * other.stride(&d.name))
            .sum()
    }

    /// Values on `from`, repeated and reordered to lie on this grid.
    pub fn broadcast(&self, from: &Self, values: Vec<f64>) -> Vec<f64> {
        if self == from {
            values
        } else {
            self.positions_in(from)
                .into_iter()
                .map(|i| values[i])
                .collect()
        }
    }

    /// An element as `--at` names it.
    pub fn label(&self, element: usize) -> String {
        let index = |d: &Dimension| format!("{}={}", d.name, self.index_along(d, element));
        self.0.iter().map(index).collect::<Vec<_>>().join(",")
    }
}
