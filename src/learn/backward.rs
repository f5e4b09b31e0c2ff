//! The gradient of a network's mean squared error over a batch.

use crate::model::{Factor, Layer, Network, Panel, Pass};
use ndarray::{ArrayView2, aview1};

pub struct Backward {
    pass: Pass,
    scratch: [Panel; 3],
    pub gradients: Vec<Layer>,
}

impl Backward {
    pub fn new(network: &Network) -> Self {
        Self {
            pass: Pass::default(),
            scratch: Default::default(),
            gradients: network.layers.clone(),
        }
    }

    /// Fills `gradients` and returns the loss.
    pub fn run(&mut self, network: &Network, rows: ArrayView2<f32>, targets: &[f32]) -> f32 {
        // `delta` is the loss's derivative by a layer's sums.
        let [delta, transposed, product] = &mut self.scratch;
        let count = targets.len() as f32;
        let mut loss = 0.0;
        delta.reshape(1, targets.len());
        delta.values_mut().fill(0.0);
        for ((delta, y), target) in delta
            .row_mut(0)
            .iter_mut()
            .zip(network.forward(rows, &mut self.pass).row(0))
            .zip(targets)
        {
            loss += (y - target) * (y - target);
            *delta = 2.0 * (y - target) / count;
        }
        for (i, (layer, gradient)) in network
            .layers
            .iter()
            .zip(&mut self.gradients)
            .enumerate()
            .rev()
        {
            let (inputs, units) = layer.weights.dim();
            transposed.set_transpose(delta);
            product.set_product(inputs, self.pass.values[i].as_factor(), transposed, &[]);
            for (input, row) in gradient
                .weights
                .as_slice_mut()
                .unwrap_or_default()
                .chunks_mut(units)
                .enumerate()
            {
                row.copy_from_slice(product.row(input));
            }
            product.set_product(
                1,
                Factor {
                    values: &[1.0],
                    row_step: 0,
                    column_step: 0,
                },
                transposed,
                &[],
            );
            gradient.biases.assign(&aview1(product.row(0)));
            if i > 0 {
                let weights = Factor {
                    values: layer.weights.as_slice().unwrap_or_default(),
                    row_step: units,
                    column_step: 1,
                };
                product.set_product(inputs, weights, delta, &[]);
                product
                    .values_mut()
                    .iter_mut()
                    .zip(self.pass.slopes[i - 1].values())
                    .for_each(|(x, slope)| *x *= slope);
                std::mem::swap(delta, product);
            }
        }
        loss / count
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
