//! The gradient of a network's mean squared error over a batch.

use crate::model::{Layer, Network, Pass};
use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2};

pub struct Backward {
    pass: Pass,
    /// The loss's derivatives by each layer's sums.
    deltas: Vec<Array2<f32>>,
    pub gradients: Vec<Layer>,
}

impl Backward {
    pub fn new(network: &Network) -> Self {
        Self { pass: Pass::default(), deltas: Vec::new(), gradients: network.layers.clone() }
    }

    /// Fills `gradients` and returns the loss.
    pub fn run(&mut self, network: &Network, rows: ArrayView2<f32>, targets: &[f32]) -> f32 {
        network.forward(rows, &mut self.pass);
        if self.deltas.first().is_none_or(|first| first.nrows() != rows.nrows()) {
            self.deltas.clone_from(&self.pass.outputs);
        }
        let (last, count, mut loss) = (network.layers.len() - 1, targets.len() as f32, 0.0);
        for ((delta, y), target) in self.deltas[last].iter_mut().zip(&self.pass.outputs[last]).zip(targets) {
            loss += (y - target) * (y - target);
            *delta = 2.0 * (y - target) / count;
        }
        for i in (0..=last).rev() {
            let (earlier, rest) = self.deltas.split_at_mut(i);
            let (delta, gradient) = (&rest[0], &mut self.gradients[i]);
            let input = if i == 0 { rows.view() } else { self.pass.outputs[i - 1].view() };
            general_mat_mul(1.0, &input.t(), delta, 0.0, &mut gradient.weights);
            gradient.biases.fill(0.0);
            delta.rows().into_iter().for_each(|row| gradient.biases += &row);
            if let Some(previous) = earlier.last_mut() {
                general_mat_mul(1.0, delta, &network.layers[i].weights.t(), 0.0, previous);
                *previous *= &self.pass.slopes[i - 1];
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
            layers.iter().flat_map(|l| l.weights.iter().chain(&l.biases)).map(|&x| f64::from(x)).collect::<Vec<_>>()
        };
        assert_eq!(flat(ours).len(), flat(theirs).len());
        flat(ours).into_iter().zip(flat(theirs)).for_each(|(a, b)| assert_near(a, b, 1e-5));
    }

    #[test]
    fn gradients_and_optimiser_steps_match_pytorch() {
        let cases: Vec<Case> = serde_json::from_str(include_str!("../../tests/fixtures/pytorch_steps.json")).unwrap();
        assert_eq!(cases.len(), 3);
        for case in cases {
            let mut network = case.start;
            let (mut backward, mut adam) = (Backward::new(&network), Adam::new(&network.layers));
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
