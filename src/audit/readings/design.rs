//! Draws that have exactly the inputs' means and covariances.

use super::Reading;
use crate::quantity::{Joint, Replicates};
use ndarray::{Array2, ShapeBuilder, aview1, s};

/// One set of draws. Every reading gets the same, so its result does not depend on its place in a table.
#[derive(Debug)]
pub struct Design {
    pub drawn: Replicates,
    /// For each input, the study's errors scaled to a standard deviation of 1.
    shapes: Vec<Vec<f64>>,
}

impl Design {
    pub fn new(joint: &Joint, drawn: Replicates, inputs: usize) -> Self {
        let mut design = Self {
            drawn,
            shapes: Vec::new(),
        };
        let shape = |input: usize| {
            let errors = design.errors(joint, input, joint.inputs[input].value);
            let u = design.drawn.summarise(&errors).u;
            errors
                .into_iter()
                .map(|error| if u > 0.0 { error / u } else { 0.0 })
                .collect()
        };
        design.shapes = (0..inputs).map(shape).collect();
        design
    }

    pub fn len(&self) -> usize {
        self.drawn.len()
    }

    /// The draws of an input's error, by the study's components at this value.
    fn errors(&self, joint: &Joint, input: usize, value: f64) -> Vec<f64> {
        let mut errors = vec![0.0; self.len()];
        for term in joint.terms.iter().filter(|term| term.input == input) {
            let weight = joint.inputs[input].components[term.component].weight(value);
            errors
                .iter_mut()
                .zip(&self.drawn.sources[term.source])
                .for_each(|(error, draw)| *error += weight * draw);
        }
        errors
    }

    /// The draws of one reading after those of another.
    pub fn draws(&self, joint: &Joint, readings: &[&Reading]) -> Array2<f64> {
        let mut rows = Array2::zeros((self.len() * readings.len(), self.shapes.len()).f());
        for (place, reading) in readings.iter().enumerate() {
            for (i, shape) in self.shapes.iter().enumerate() {
                let mut column =
                    rows.slice_mut(s![place * self.len()..(place + 1) * self.len(), i]);
                match reading.uncertainties[i] {
                    Some(u) => column.scaled_add(u, &aview1(shape)),
                    None => {
                        column.assign(&aview1(&self.errors(joint, i, reading.values[i])));
                        column += joint.inputs[i].shift();
                    }
                }
                column += reading.values[i];
            }
        }
        rows
    }
}
