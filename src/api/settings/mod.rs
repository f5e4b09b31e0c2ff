//! The parts of a study that is built in code, and the choices that settings take.
//!
//! Each type is a section of the study file, and a method is named like the key that it sets.
//! A key that is not set keeps the default that the manual gives for it.
//!
//! ```
//! use mlgum::Study;
//! use mlgum::settings::{Input, Limits, ModelSource, Size, Uncertainty};
//!
//! let meter = Uncertainty::expanded(Size::percent(0.2), 2.0);
//! let study = Study::builder()
//!     .model(ModelSource::equations(&["P = V*I"]))
//!     .input("V", Uncertainty::observations(&[9.98, 10.01, 10.02, 9.99]))
//!     .input("I", Input::new(2.0).unit("A").uncertainty(meter))
//!     .limits("P", Limits::default().upper(20.5))
//!     .build()?;
//! assert!(mlgum::budget(&study, &Default::default())?.passed());
//! # Ok::<(), mlgum::Error>(())
//! ```

mod budget;
mod calibration;
mod evaluation;
mod figures;
mod input;
mod model;
pub(crate) mod names;
mod rows;
mod scoring;
mod size;
mod study;
mod table_audit;
mod verifying;
mod written;

pub use crate::audit::{CorrectionMethod, ErrorModelKind, Weighting};
pub use crate::files::table::Decimal;
pub use crate::nominal::{SetKind, Statistic};
pub use crate::quantity::time::DateOrder;
pub use crate::study::figures::Format as FigureFormat;
pub use crate::study::report::Particulars;
pub use budget::{Curve, Sweep};
pub use evaluation::{Criteria, Limits, MethodChoice, Propagation, ScoreSettings};
pub use figures::{FigureChanges, Figures};
pub use input::{Effect, EvaluationType, FurtherMeasurement, Input, Pdf, Uncertainty};
pub use model::{
    Activation, Augmentation, Kernel, Learner, LengthScales, ModelSource, Preprocess, Scaling,
    Search, Signal,
};
pub use rows::{CalibrationRows, Decay, Simulation, TestSet, Training};
pub use size::Size;
pub use study::StudyBuilder;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::setting::{AnyKey, schema};
    use crate::study::root;

    #[test]
    fn every_method_sets_a_key_that_its_section_declares() {
        let keys_of = |section: AnyKey| section.shape().keys();
        let sections = [
            (
                StudyBuilder::KEYS,
                [root::STUDY_KEYS, root::STAGE_KEYS].concat(),
            ),
            (ModelSource::KEYS, keys_of(&root::MODEL)),
            (Search::KEYS, keys_of(&root::SEARCH)),
            (Training::KEYS, keys_of(&root::TRAINING)),
            (CalibrationRows::KEYS, keys_of(&root::CALIBRATION)),
            (TestSet::KEYS, keys_of(&root::TESTS)),
            (Simulation::KEYS, keys_of(&root::SIMULATION)),
            (Input::KEYS, keys_of(&root::INPUTS)),
            (Uncertainty::KEYS, keys_of(&root::INPUTS)),
            (FurtherMeasurement::KEYS, keys_of(&root::MEASUREMENTS)),
            (Propagation::KEYS, keys_of(&root::PROPAGATION)),
            (ScoreSettings::KEYS, keys_of(&root::SCORES)),
            (Figures::KEYS, keys_of(&root::FIGURES)),
            (FigureChanges::KEYS, keys_of(&crate::study::figures::NAMED)),
            (Curve::KEYS, keys_of(&root::CURVES)),
            (Sweep::KEYS, keys_of(&root::SWEEP)),
            (Criteria::KEYS, keys_of(&root::VERDICT)),
            (Limits::KEYS, keys_of(&root::LIMITS)),
        ];
        for (written, declared) in sections {
            for name in written {
                assert!(declared.iter().any(|key| key.name() == *name), "{name}");
            }
        }
    }

    #[test]
    fn every_word_is_one_that_its_key_takes() {
        let choices: [(&[&str], AnyKey, &str); 13] = [
            (MethodChoice::WORDS, &root::PROPAGATION, "method"),
            (Learner::WORDS, &root::MODEL, "train"),
            (Activation::WORDS, &root::MODEL, "activation"),
            (Scaling::WORDS, &root::MODEL, "scaling"),
            (Preprocess::WORDS, &root::MODEL, "preprocess"),
            (Kernel::WORDS, &root::MODEL, "kernel"),
            (LengthScales::WORDS, &root::MODEL, "length_scales"),
            (Signal::WORDS, &root::MODEL, "signal"),
            (Augmentation::WORDS, &root::MODEL, "augment"),
            (Decay::WORDS, &root::TRAINING, "decay"),
            (Pdf::WORDS, &root::INPUTS, "pdf"),
            (EvaluationType::WORDS, &root::INPUTS, "type"),
            (Effect::WORDS, &root::INPUTS, "effect"),
        ];
        for (words, section, key) in choices {
            let taken = schema::table(&section.shape().keys())["properties"][key].to_string();
            for word in words {
                assert!(taken.contains(&format!("\"{word}\"")), "{word} in {taken}");
            }
        }
    }
}
