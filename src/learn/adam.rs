//! The Adam optimiser (Kingma and Ba, 2015), with decoupled weight decay.

use crate::model::Layer;
use multiversion::multiversion;

// The values that Kingma and Ba recommend.
const BETA_1: f32 = 0.9;
const BETA_2: f32 = 0.999;
const EPSILON: f32 = 1e-8;
/// The moments of a dead unit decay into subnormal numbers, on which processors are slow. So
/// what is below this becomes 0.
const SMALLEST: f32 = 1e-30;

#[derive(Debug)]
pub struct Adam {
    layers: Vec<LayerMoments>,
    steps: i32,
}

#[derive(Debug)]
struct LayerMoments {
    weights: Moments,
    biases: Moments,
}

/// The running means of each parameter's gradient, and of its square.
#[derive(Debug)]
struct Moments {
    first: Vec<f32>,
    second: Vec<f32>,
}

impl Moments {
    fn zeros(parameters: usize) -> Self {
        Self {
            first: vec![0.0; parameters],
            second: vec![0.0; parameters],
        }
    }
}

#[derive(Debug, Clone, Copy)]
struct Rates {
    /// The learning rate, corrected for the first moment's start at 0.
    step: f32,
    /// Corrects the second moment for its start at 0.
    second_correction: f32,
    /// What weight decay leaves of a parameter.
    shrink: f32,
}

impl Adam {
    pub fn new(layers: &[Layer]) -> Self {
        let moments = |layer: &Layer| LayerMoments {
            weights: Moments::zeros(layer.weights.len()),
            biases: Moments::zeros(layer.biases.len()),
        };
        Self {
            layers: layers.iter().map(moments).collect(),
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
        let for_weights = Rates {
            step: rate / (1.0 - BETA_1.powi(self.steps)),
            second_correction: 1.0 / (1.0 - BETA_2.powi(self.steps)),
            shrink: 1.0 - rate * weight_decay,
        };
        let for_biases = Rates {
            shrink: 1.0,
            ..for_weights
        };
        let with_gradients = layers.iter_mut().zip(gradients);
        for ((layer, gradient), moments) in with_gradients.zip(&mut self.layers) {
            update(
                layer.weights.as_slice_mut().unwrap_or_default(),
                gradient.weights.as_slice().unwrap_or_default(),
                &mut moments.weights.first,
                &mut moments.weights.second,
                for_weights,
            );
            update(
                layer.biases.as_slice_mut().unwrap_or_default(),
                gradient.biases.as_slice().unwrap_or_default(),
                &mut moments.biases.first,
                &mut moments.biases.second,
                for_biases,
            );
        }
    }
}

/// Algorithm 1 of Kingma and Ba, whose symbols are g for the gradient, and m and v for the moments.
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
        let scale = (*v * rates.second_correction).sqrt() + EPSILON;
        *parameter = flushed(rates.shrink * *parameter - rates.step * *m / scale);
    }
}
