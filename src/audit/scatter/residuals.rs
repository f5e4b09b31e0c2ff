//! What a correction leaves of the predictions' errors.

use crate::audit::Instances;
use crate::audit::correction::Correction;
use crate::audit::line::Line;
use crate::learn::pick;

#[derive(Debug, Clone, Default)]
pub struct Residuals {
    pub estimates: Vec<f64>,
    /// Estimate minus reference.
    pub errors: Vec<f64>,
    /// The standard deviation that the stated noise gives each error.
    pub noise: Vec<f64>,
    /// Empty where the model states none.
    pub model_sds: Vec<f64>,
}

impl Residuals {
    pub(in crate::audit) fn of(
        instances: &Instances,
        correction: &Correction,
        line: &Line,
    ) -> Self {
        let predictions = &instances.predictions;
        let correct = |&prediction: &f64| correction.apply(line, prediction);
        let estimates: Vec<_> = predictions.iter().map(correct).collect();
        let pairs = estimates.iter().zip(&instances.references);
        let noise = if instances.has_noise() {
            let noise = |row| instances.noise(row, correction.slope_at(line, predictions[row]));
            (0..instances.len()).map(noise).collect()
        } else {
            vec![0.0; instances.len()]
        };
        Self {
            errors: pairs.map(|(y, reference)| y - reference).collect(),
            estimates,
            noise,
            model_sds: instances.model_sds.clone(),
        }
    }

    pub fn joined(parts: Vec<Self>) -> Self {
        let mut whole = Self::default();
        for part in parts {
            whole.estimates.extend(part.estimates);
            whole.errors.extend(part.errors);
            whole.noise.extend(part.noise);
            whole.model_sds.extend(part.model_sds);
        }
        whole
    }

    pub fn len(&self) -> usize {
        self.errors.len()
    }

    pub fn has_noise(&self) -> bool {
        self.noise.iter().any(|&size| size > 0.0)
    }

    /// At most `most` of the rows, evenly spread.
    pub fn thinned(&self, most: usize) -> Self {
        let rows: Vec<_> = (0..self.len()).step_by(self.len().div_ceil(most)).collect();
        Self {
            estimates: pick(&self.estimates, &rows),
            errors: pick(&self.errors, &rows),
            noise: pick(&self.noise, &rows),
            model_sds: pick(&self.model_sds, &rows),
        }
    }
}
