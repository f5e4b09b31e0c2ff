//! A variable's values with its components of uncertainty, whatever the file's spelling.

use super::grid::Grid;
use ndarray::{Array1, Array2};
use serde::Serialize;
use std::sync::Arc;

#[derive(Debug, Clone)]
pub enum Form {
    Random,
    Systematic,
    Matrix(Arc<Array2<f64>>),
    /// A form that has a name and no agreed definition.
    Unknown(String),
}

/// The correlation over some dimensions. Only a matrix or an unknown form spans several.
#[derive(Debug, Clone)]
pub struct Group {
    pub grid: Grid,
    pub form: Form,
}

impl Group {
    /// A group of this form for each dimension of `grid`.
    pub fn each(grid: &Grid, form: &Form) -> Vec<Self> {
        grid.0
            .iter()
            .map(|dimension| Self {
                grid: Grid(vec![dimension.clone()]),
                form: form.clone(),
            })
            .collect()
    }

    /// The correlation between two elements of `whole`; NaN where it is unknown.
    pub fn correlation(&self, whole: &Grid, pair: [usize; 2]) -> f64 {
        let [p, q] = pair.map(|element| whole.position_in(&self.grid, element));
        match &self.form {
            _ if p == q => 1.0,
            Form::Random => 0.0,
            Form::Systematic => 1.0,
            Form::Matrix(matrix) => matrix[[p, q]],
            Form::Unknown(_) => f64::NAN,
        }
    }

    /// Changes each run of values that lies along the group's dimensions.
    pub fn along(&self, whole: &Grid, values: &mut [f64], change: impl Fn(&mut Array1<f64>)) {
        let offsets = self.grid.positions_in(whole);
        let mut lane = Array1::zeros(offsets.len());
        for start in whole.without(&self.grid).positions_in(whole) {
            for (value, offset) in lane.iter_mut().zip(&offsets) {
                *value = values[start + offset];
            }
            change(&mut lane);
            for (value, offset) in lane.iter().zip(&offsets) {
                values[start + offset] = *value;
            }
        }
    }

    /// Multiplies by the group's correlation matrix, without building it.
    pub fn correlate(&self, whole: &Grid, values: &mut [f64]) {
        match &self.form {
            Form::Random => {}
            Form::Systematic => self.along(whole, values, |lane| {
                let sum = lane.sum();
                lane.fill(sum);
            }),
            Form::Matrix(matrix) => self.along(whole, values, |lane| *lane = matrix.dot(lane)),
            Form::Unknown(_) => values.fill(f64::NAN),
        }
    }

    pub fn describe(&self) -> String {
        let form = match &self.form {
            Form::Random => "random",
            Form::Systematic => "systematic",
            Form::Matrix(_) => "matrix",
            Form::Unknown(_) => "unknown",
        };
        format!("{}: {form}", self.grid.names().join(" × "))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Class {
    Random,
    Systematic,
    Structured,
}

/// One component. Components are independent of each other.
#[derive(Debug, Clone)]
pub struct Effect {
    pub name: String,
    /// The distribution's name, as obsarray spells it.
    pub distribution: String,
    /// Standard uncertainties, with the sign of the sensitivity that made them.
    pub terms: Vec<f64>,
    /// Each of the field's dimensions is in exactly one.
    pub groups: Vec<Group>,
}

pub const GAUSSIAN: &str = "gaussian";
pub const RECTANGULAR: &str = "rectangular";

impl Effect {
    pub fn gaussian(name: impl Into<String>, terms: Vec<f64>, grid: &Grid, form: &Form) -> Self {
        Self {
            name: name.into(),
            distribution: GAUSSIAN.into(),
            terms,
            groups: Group::each(grid, form),
        }
    }

    pub fn class(&self) -> Class {
        let forms = || self.groups.iter().map(|group| &group.form);
        if forms().all(|form| matches!(form, Form::Systematic)) {
            Class::Systematic
        } else if forms().all(|form| matches!(form, Form::Random)) {
            Class::Random
        } else {
            Class::Structured
        }
    }

    pub fn correlation(&self, whole: &Grid, pair: [usize; 2]) -> f64 {
        // A factor of 0 makes the product 0, even if another is unknown (NaN).
        let factors = self
            .groups
            .iter()
            .map(|group| group.correlation(whole, pair));
        factors.fold(1.0, |product, r| {
            if product == 0.0 || r == 0.0 {
                0.0
            } else {
                product * r
            }
        })
    }

    /// Whether the signs carry meaning: they differ among elements that may be correlated.
    pub fn is_signed(&self) -> bool {
        self.class() != Class::Random
            && self.terms.iter().any(|&t| t < 0.0)
            && self.terms.iter().any(|&t| t > 0.0)
    }
}

/// Missing values and terms are NaN.
#[derive(Debug, Clone)]
pub struct Field {
    pub name: String,
    pub unit: String,
    pub grid: Grid,
    pub values: Vec<f64>,
    pub effects: Vec<Effect>,
}

impl Field {
    /// The standard uncertainty from the components of one class, or from all.
    pub fn u(&self, element: usize, class: Option<Class>) -> f64 {
        let chosen = self
            .effects
            .iter()
            .filter(|effect| class.is_none_or(|class| effect.class() == class));
        chosen
            .fold(0.0, |sum, effect| sum + effect.terms[element].powi(2))
            .sqrt()
    }

    pub fn correlation(&self, [p, q]: [usize; 2]) -> f64 {
        let part = |effect: &Effect| {
            effect.terms[p] * effect.terms[q] * effect.correlation(&self.grid, [p, q])
        };
        let covariance: f64 = self.effects.iter().map(part).sum();
        let r = covariance / (self.u(p, None) * self.u(q, None));
        // Adding 0 turns −0 into 0.
        r.clamp(-1.0, 1.0) + 0.0
    }

    /// The field on a wider grid. Each value is repeated along a new dimension, so its error is
    /// systematic there.
    pub fn broadcast(mut self, grid: &Grid) -> Self {
        for effect in &mut self.effects {
            effect.terms = grid.broadcast(&self.grid, std::mem::take(&mut effect.terms));
            effect
                .groups
                .extend(Group::each(&grid.without(&self.grid), &Form::Systematic));
        }
        Self {
            values: grid.broadcast(&self.grid, self.values),
            grid: grid.clone(),
            ..self
        }
    }
}
