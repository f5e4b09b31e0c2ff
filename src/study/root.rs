//! The keys at the top of a study. Each section's own keys are in the module of its name.

use super::{
    calibration, classifier, conventional, correlations, curves, figures, inputs, limits,
    measurand, measurements, model, models, pmf, propagation, report, scores, search, simulation,
    sweep, test_sets, training, verdict,
};
use crate::setting::Structure::{ByName, Table, TableOf};
use crate::setting::{Count, Flag, List, Text, keys};

keys! {
    /// The sections that a stage may override.
    pub STAGE_KEYS:
    /// The model: one of equations, train, onnx and saved
    pub MODEL = "model", TableOf(|| [model::keys(), classifier::model_keys()].concat());
    /// What is measured
    pub MEASURAND = "measurand", Table(&[measurand::KEYS, measurand::REFERENCE_KEYS]);
    /// The rows that train the model
    pub TRAINING = "training", TableOf(|| [training::keys(), classifier::training_keys()].concat());
    /// Lists of settings to try
    pub SEARCH = "search", search::Axes;
    /// Rows that the model was not trained on
    pub CALIBRATION = "calibration", Table(calibration::KEYS);
    /// Makes the inputs from the measurand
    pub SIMULATION = "simulation", Table(&[simulation::KEYS]);
    /// A model to compare with
    pub CONVENTIONAL = "conventional", Table(&[conventional::KEYS]);
    /// The measurement at hand
    pub INPUTS = "inputs", ByName(&inputs::INPUT);
    /// Correlations between inputs or components
    pub CORRELATIONS = "correlations", List(Table(&[correlations::KEYS]));
    /// Further measurements
    pub MEASUREMENTS = "measurements", List(Table(&[measurements::KEYS, measurand::REFERENCE_KEYS]));
    /// Monte Carlo and coverage
    pub PROPAGATION = "propagation", Table(&[propagation::KEYS, propagation::CLASSIFIER_KEYS]);
    /// The limits of the checks
    pub VERDICT = "verdict", Table(&[verdict::REGRESSOR_KEYS, verdict::CLASSIFIER_KEYS, verdict::DATA_KEYS]);
    /// Tolerance limits, by output
    pub LIMITS = "limits", ByName(&Table(&[limits::KEYS]));
    /// A classifier's test sets
    pub TESTS = "tests", List(Table(test_sets::KEYS));
    /// How PMFs are evaluated
    pub SCORES = "scores", Table(&[scores::KEYS]);
}

keys! {
    pub STUDY_KEYS:
    /// Heads the report
    pub TITLE: String = "title", Text;
    /// Who reports on what
    pub REPORT = "report", Table(&[report::KEYS]);
    /// Seeds every draw
    pub SEED = "seed", Count::at_least(0);
    /// Convert units and check dimensions; with false, units are labels
    pub CONVERT_UNITS: bool = "convert_units", Flag;
    /// The size and the formats of figures
    pub FIGURES = "figures", Table(&[figures::KEYS]);
    /// Each is laid over the study
    pub STAGES = "stages", List(super::schema::Stage);
    /// Learned steps that equations can call
    pub MODELS = "models", ByName(&Table(models::KEYS));
    /// Fitted lines and polynomials that equations can call
    pub CURVES = "curves", ByName(&Table(curves::KEYS));
    /// Evaluates a budget over a range of one input
    pub SWEEP = "sweep", Table(&[sweep::KEYS]);
    /// The unit of each output
    pub UNITS = "units", ByName(&Text);
    /// PMFs to compare
    pub PMFS = "pmfs", ByName(&pmf::PMF);
}

keys! {
    /// What a stage has beside its sections.
    pub STAGE_OWN_KEYS:
    /// The stage's name
    pub STAGE_NAME: String = "name", Text;
}
