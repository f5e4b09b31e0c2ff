//! The exact slopes of a model that is a chain of affine maps and activations, by the chain rule.
//! They cost two passes through it, where differences cost one for each input.

use super::{Activation, Network};
use ndarray::{Array1, ArrayView1, ArrayView2};

#[derive(Debug, Clone, Copy)]
pub enum Link<'a> {
    /// With a row for each of its inputs.
    Product(ArrayView2<'a, f32>),
    /// These two have one value for all inputs, or one for each.
    Sum(ArrayView1<'a, f32>),
    #[cfg_attr(not(feature = "onnx"), allow(dead_code))]
    Factor(ArrayView1<'a, f32>),
    Activation(Activation),
}

/// The slopes of the first output at `inputs`; none if the links do not fit each other.
pub fn slopes(links: &[Link], inputs: ArrayView1<f64>) -> Option<Array1<f64>> {
    let mut values = inputs.mapv(|x| x as f32);
    let mut of_activations = Vec::new();
    for link in links {
        match link {
            Link::Product(weights) if weights.nrows() == values.len() => {
                let mut sums = Array1::zeros(weights.ncols());
                for (&value, row) in values.iter().zip(weights.rows()) {
                    sums.scaled_add(value, &row);
                }
                values = sums;
            }
            Link::Product(_) => return None,
            Link::Sum(terms) => values += &terms.broadcast(values.len())?,
            Link::Factor(factors) => values *= &factors.broadcast(values.len())?,
            Link::Activation(activation) => {
                let mut own = Array1::zeros(values.len());
                activation.apply(values.as_slice_mut()?, own.as_slice_mut()?);
                of_activations.push(own);
            }
        }
    }
    let mut slopes = Array1::from_shape_fn(values.len(), |output| f32::from(output == 0));
    for link in links.iter().rev() {
        match link {
            Link::Product(weights) => slopes = weights.dot(&slopes),
            Link::Sum(_) => {}
            Link::Factor(factors) => slopes *= factors,
            Link::Activation(_) => slopes *= &of_activations.pop()?,
        }
    }
    Some(slopes.mapv(f64::from))
}

impl Network {
    pub fn slopes(&self, inputs: ArrayView1<f64>) -> Option<Array1<f64>> {
        let mut links = Vec::new();
        for layer in &self.layers {
            links.push(Link::Product(layer.weights.view()));
            links.push(Link::Sum(layer.biases.view()));
            links.push(Link::Activation(self.activation));
        }
        // The last layer has no activation.
        links.pop();
        slopes(&links, inputs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Layer, Model, Regressor, Scale};
    use crate::testing::{assert_near, names, noise};
    use ndarray::{Array2, aview1};

    fn network(activation: Activation, seed: u64) -> Network {
        let layer = |inputs: usize, outputs: usize| {
            let drawn = noise((inputs + 1) * outputs, seed + inputs as u64);
            let at = |row: usize, unit: usize| 0.5 * drawn[row * outputs + unit] as f32;
            Layer {
                weights: Array2::from_shape_fn((inputs, outputs), |(row, unit)| at(row, unit)),
                biases: (0..outputs).map(|unit| at(inputs, unit)).collect(),
            }
        };
        Network {
            activation,
            layers: vec![layer(2, 7), layer(7, 5), layer(5, 1)],
        }
    }

    #[test]
    fn an_ensembles_exact_slopes_are_its_central_differences() {
        let scale = |logarithmic, span| Scale {
            logarithmic,
            origin: 0.3,
            span,
        };
        for (_, activation) in Activation::NAMED {
            let model = Regressor {
                inputs: names(&["a", "b"]),
                output: "y".into(),
                input_scales: vec![scale(true, 2.0), scale(false, 3.0)],
                target_scale: scale(false, 5.0),
                form: Box::new(vec![network(activation, 1), network(activation, 20)]),
            };
            let at = [2.0, -1.0];
            let differences = model.sensitivities(&at, &[0.01; 2]).unwrap();
            let exact = model.exact_slopes(aview1(&at)).unwrap();
            for (&exact, &difference) in exact.iter().zip(&differences) {
                assert!(difference.abs() > 0.005);
                assert_near(exact, difference, 3e-4);
            }
        }
    }
}
