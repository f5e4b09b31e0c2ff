//! A field's components in a few figures.

use super::effects::{Class, Effect, Field};
use super::grid::{Dimension, Grid};
use crate::quantity::statistics::sorted;
use serde::Serialize;

/// The most elements along a dimension that a figure shows.
const DRAWN: usize = 64;

#[derive(Debug, Serialize)]
pub struct Variable {
    pub name: String,
    pub unit: String,
    pub dimensions: Grid,
    pub elements: usize,
    pub missing: usize,
    pub value: Range,
    pub total: Range,
    pub components: Vec<Component>,
    #[serde(skip)]
    pub transects: Vec<Transect>,
}

#[derive(Debug, Serialize)]
pub struct Component {
    pub name: String,
    pub class: Class,
    pub distribution: String,
    pub correlation: Vec<String>,
    pub u: Range,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Range {
    pub least: f64,
    pub median: f64,
    pub most: f64,
}

/// Elements along one dimension.
#[derive(Debug)]
pub struct Transect {
    pub dimension: String,
    pub start: String,
    pub indices: Vec<usize>,
    /// With the values at those indices.
    pub coordinate: Option<Coordinate>,
    /// Each component's standard uncertainties, and then the total's.
    pub u: Vec<Vec<f64>>,
    pub correlation: Vec<Vec<f64>>,
}

/// What lies along a dimension, such as its wavelengths.
#[derive(Debug, Clone)]
pub struct Coordinate {
    pub dimension: String,
    pub name: String,
    pub unit: String,
    pub values: Vec<f64>,
}

impl Range {
    fn of(values: impl Iterator<Item = f64>) -> Self {
        let values = sorted(values.filter(|value| !value.is_nan()).collect());
        let at = |i: usize| values.get(i).copied().unwrap_or(f64::NAN);
        let last = values.len().saturating_sub(1);
        Self {
            least: at(0),
            median: (at(last / 2) + at(last.div_ceil(2))) / 2.0,
            most: at(last),
        }
    }
}

impl Component {
    fn of(effect: &Effect) -> Self {
        Self {
            name: effect.name.clone(),
            class: effect.class(),
            distribution: effect.distribution.clone(),
            correlation: effect.groups.iter().map(|group| group.describe()).collect(),
            u: Range::of(effect.terms.iter().map(|term| term.abs())),
        }
    }
}

impl Transect {
    /// The elements along `dimension` that pass through the element `through`.
    fn of(field: &Field, dimension: &Dimension, through: usize) -> Self {
        let stride = field.grid.stride(&dimension.name);
        let start = through - through / stride % dimension.size * stride;
        let step = dimension.size.div_ceil(DRAWN);
        let indices: Vec<_> = (0..dimension.size).step_by(step).collect();
        let elements: Vec<_> = indices.iter().map(|i| start + i * stride).collect();
        let of_effect = |effect: &Effect| elements.iter().map(|&i| effect.terms[i].abs()).collect();
        let mut u: Vec<Vec<_>> = field.effects.iter().map(of_effect).collect();
        u.push(elements.iter().map(|&i| field.u(i, None)).collect());
        Self {
            dimension: dimension.name.clone(),
            start: field.grid.label(start),
            indices,
            coordinate: None,
            u,
            correlation: correlations(field, &elements),
        }
    }
}

/// The correlation matrix of these elements' total errors.
pub fn correlations(field: &Field, elements: &[usize]) -> Vec<Vec<f64>> {
    let row = |&p: &usize| {
        elements
            .iter()
            .map(|&q| field.correlation([p, q]))
            .collect()
    };
    elements.iter().map(row).collect()
}

impl Variable {
    /// Gives each transect the first of `axes` that lies along it.
    pub fn located(mut self, axes: &[Coordinate]) -> Self {
        for transect in &mut self.transects {
            let size = self
                .dimensions
                .find(&transect.dimension)
                .map(|own| own.size);
            let lies_along = |axis: &&Coordinate| {
                axis.dimension == transect.dimension && Some(axis.values.len()) == size
            };
            transect.coordinate = axes.iter().find(lies_along).map(|axis| Coordinate {
                values: transect.indices.iter().map(|&i| axis.values[i]).collect(),
                ..axis.clone()
            });
        }
        self
    }

    /// The transects pass through the element `through`, or the first that has an uncertainty.
    pub fn of(field: &Field, through: Option<usize>) -> Self {
        let grid = &field.grid;
        let count = field.values.len();
        let through = through
            .or_else(|| (0..count).find(|&i| !(field.values[i] + field.u(i, None)).is_nan()))
            .unwrap_or(0);
        let has_effects = !field.effects.is_empty();
        let transects = grid
            .0
            .iter()
            .filter(|dimension| dimension.size > 1 && has_effects)
            .map(|dimension| Transect::of(field, dimension, through))
            .collect();
        Self {
            name: field.name.clone(),
            unit: field.unit.clone(),
            dimensions: grid.clone(),
            elements: count,
            missing: field.values.iter().filter(|value| value.is_nan()).count(),
            value: Range::of(field.values.iter().copied()),
            total: Range::of((0..count).filter(|_| has_effects).map(|i| field.u(i, None))),
            components: field.effects.iter().map(Component::of).collect(),
            transects,
        }
    }
}
