//! The gradient of a network's mean squared error over a batch.

use crate::model::{Factor, Layer, Network, Panel, Pass};
use ndarray::{ArrayView2, aview1};

/// A row of ones of any length. A product with it sums over the batch.
const ONES: Factor = Factor {
    values: &[1.0],
    row_step: 0,
    column_step: 0,
};

/// The backward pass. Its panels are kept between steps, so that a step allocates nothing.
#[derive(Debug)]
pub struct Backward {
    pass: Pass,
    /// The loss's derivative by the sums of the layer at hand: a row for each unit.
    delta: Panel,
    transposed: Panel,
    product: Panel,
    pub gradients: Vec<Layer>,
}

impl Backward {
    pub fn new(network: &Network) -> Self {
        Self {
            pass: Pass::default(),
            delta: Panel::default(),
            transposed: Panel::default(),
            product: Panel::default(),
            gradients: network.layers.clone(),
        }
    }

    /// Fills `gradients` and returns the loss.
    pub fn run(&mut self, network: &Network, rows: ArrayView2<f32>, targets: &[f32]) -> f32 {
        let loss = self.forward(network, rows, targets);
        for (index, layer) in network.layers.iter().enumerate().rev() {
            self.fill_gradient(index);
            if index > 0 {
                self.step_back(index, layer);
            }
        }
        loss
    }

    /// Returns the loss, and sets `delta` for the last layer.
    fn forward(&mut self, network: &Network, rows: ArrayView2<f32>, targets: &[f32]) -> f32 {
        let count = targets.len() as f32;
        self.delta.reshape(1, targets.len());
        self.delta.values_mut().fill(0.0);
        let outputs = network.forward(rows, &mut self.pass).row(0);
        let errors = outputs.iter().zip(targets).map(|(y, target)| y - target);
        let mut squares = 0.0;
        for (delta, error) in self.delta.row_mut(0).iter_mut().zip(errors) {
            squares += error * error;
            *delta = 2.0 * error / count;
        }
        squares / count
    }

    /// The gradient of the layer `index`, from its `delta`.
    fn fill_gradient(&mut self, index: usize) {
        let gradient = &mut self.gradients[index];
        let (inputs, units) = gradient.weights.dim();
        self.transposed.set_transpose(&self.delta);

        let values = self.pass.values[index].as_factor();
        self.product
            .set_product(inputs, values, &self.transposed, &[]);
        let weights = gradient.weights.as_slice_mut().unwrap_or_default();
        for (input, row) in weights.chunks_mut(units).enumerate() {
            row.copy_from_slice(self.product.row(input));
        }

        self.product.set_product(1, ONES, &self.transposed, &[]);
        gradient.biases.assign(&aview1(self.product.row(0)));
    }

    /// Turns the `delta` of the layer `index` into that of the layer before it.
    fn step_back(&mut self, index: usize, layer: &Layer) {
        let (inputs, units) = layer.weights.dim();
        let weights = Factor {
            values: layer.weights.as_slice().unwrap_or_default(),
            row_step: units,
            column_step: 1,
        };
        self.product.set_product(inputs, weights, &self.delta, &[]);
        let slopes = self.pass.slopes[index - 1].values();
        for (delta, slope) in self.product.values_mut().iter_mut().zip(slopes) {
            *delta *= slope;
        }
        std::mem::swap(&mut self.delta, &mut self.product);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::learn::adam::Adam;
    use crate::testing::assert_near;
    use ndarray::Array2;
    use serde::Deserialize;

    #[derive(Deserialize)]
    struct Case {
        start: Network,
        rows: Array2<f32>,
        targets: Vec<f32>,
        gradients: Vec<Layer>,
        after_ten_steps: Vec<Layer>,
    }

    fn assert_alike(ours: &[Layer], theirs: &[Layer]) {
        let flat = |layers: &[Layer]| {
            layers
                .iter()
                .flat_map(|l| l.weights.iter().chain(&l.biases))
                .map(|&x| f64::from(x))
                .collect::<Vec<_>>()
        };
        assert_eq!(flat(ours).len(), flat(theirs).len());
        flat(ours)
            .into_iter()
            .zip(flat(theirs))
            .for_each(|(a, b)| assert_near(a, b, 1e-5));
    }

    #[test]
    fn gradients_and_optimiser_steps_match_pytorch() {
        let cases: Vec<Case> =
            serde_json::from_str(include_str!("../../tests/fixtures/pytorch_steps.json")).unwrap();
        assert_eq!(cases.len(), 3);
        for case in cases {
            let mut network = case.start;
            let mut backward = Backward::new(&network);
            let mut adam = Adam::new(&network.layers);
            for step in 0..10 {
                backward.run(&network, case.rows.view(), &case.targets);
                if step == 0 {
                    assert_alike(&backward.gradients, &case.gradients);
                }
                adam.step(&mut network.layers, &backward.gradients, 0.01, 0.1);
            }
            assert_alike(&network.layers, &case.after_ten_steps);
        }
    }
}
