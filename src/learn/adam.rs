//! The Adam optimiser (Kingma and Ba, 2015), with decoupled weight decay.

use crate::model::Layer;
use multiversion::multiversion;

const BETA_1: f32 = 0.9;
const BETA_2: f32 = 0.999;
const EPSILON: f32 = 1e-8;
/// The moments of a dead unit decay into subnormal numbers, on which processors are slow. So
/// what is below this becomes 0.
const SMALLEST: f32 = 1e-30;

pub struct Adam {
    /// The first and second moments of each array of parameters.
    moments: Vec<[Vec<f32>; 2]>,
    steps: i32,
}

#[derive(Clone, Copy)]
struct Rates {
    step: f32,
    second_correction: f32,
    shrink: f32,
}

impl Adam {
    pub fn new(layers: &[Layer]) -> Self {
        let sizes = layers
            .iter()
            .flat_map(|layer| [layer.weights.len(), layer.biases.len()]);
        Self {
            moments: sizes
                .map(|size| [vec![0.0; size], vec![0.0; size]])
                .collect(),
            steps: 0,
        }
    }

    pub fn step(
        &mut self,
        layers: &mut [Layer],
        gradients: &[Layer],
        rate: f32,
        weight_decay: f32,
    ) {
        self.steps = self.steps.saturating_add(1);
        let step = rate / (1.0 - BETA_1.powi(self.steps));
        let second_correction = 1.0 / (1.0 - BETA_2.powi(self.steps));
        for ((layer, gradient), moments) in layers
            .iter_mut()
            .zip(gradients)
            .zip(self.moments.chunks_mut(2))
        {
            let arrays = [
                (
                    layer.weights.as_slice_mut(),
                    gradient.weights.as_slice(),
                    1.0 - rate * weight_decay,
                ),
                (layer.biases.as_slice_mut(), gradient.biases.as_slice(), 1.0),
            ];
            for ((parameters, gradient, shrink), [first, second]) in arrays.into_iter().zip(moments)
            {
                update(
                    parameters.unwrap_or_default(),
                    gradient.unwrap_or_default(),
                    first,
                    second,
                    Rates {
                        step,
                        second_correction,
                        shrink,
                    },
                );
            }
        }
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn update(
    parameters: &mut [f32],
    gradient: &[f32],
    first: &mut [f32],
    second: &mut [f32],
    rates: Rates,
) {
    let flushed = |x: f32| if x.abs() < SMALLEST { 0.0 } else { x };
    for (((parameter, &g), m), v) in parameters.iter_mut().zip(gradient).zip(first).zip(second) {
        *m = flushed(BETA_1 * *m + (1.0 - BETA_1) * g);
        *v = flushed(BETA_2 * *v + (1.0 - BETA_2) * g * g);
        *parameter = flushed(
            rates.shrink * *parameter
                - rates.step * *m / ((*v * rates.second_correction).sqrt() + EPSILON),
        );
    }
}
