//! A classifier's study: train or load, then evaluate on each test set.

mod stage;

use super::evaluation::{Classification, Evaluation};
use crate::Result;
use crate::files::probabilities::rows::{Batch, PmfRows};
use crate::files::table::Row;
use crate::jobs::JobResult;
use crate::nominal::{Predictions, Settings};
use crate::setting::Entry;
use crate::study::classification::ClassifierStage;
use crate::study::root::{INPUTS, MODEL, PMFS, STAGES, TESTS, TRAINING};
use crate::study::{Context, Study, pmf, scores};
use ndarray::{Array1, Axis};

impl Study {
    pub(crate) fn run_classification(
        &self,
        mut context: Context,
    ) -> Result<JobResult<Classification>> {
        let found = match self.root()?.get(&PMFS) {
            Some(stated) => self.of_stated(stated, &mut context)?,
            None => self.of_stages(&mut context)?,
        };
        Ok(context.finish("classify", self.title()?, &self.document, found))
    }

    fn of_stages(&self, context: &mut Context) -> Result<Classification> {
        // Every stage is checked before the first one trains.
        let mut stages = Vec::new();
        for stated in self.stages()? {
            let root = self.root_of(&stated.document)?;
            let stage = ClassifierStage::read(stated.name, &root, self.model.as_ref(), context)?;
            stages.push(stage);
        }
        // The last stage gives the verdict and the saved model.
        let mut evaluations = Vec::new();
        let mut deciding = 0;
        let mut record = None;
        for stage in &stages {
            let found = stage.run(context).map_err(|e| e.at(&self.name))?;
            deciding = found.evaluations.len();
            record = Some(found.record);
            evaluations.extend(found.evaluations);
        }
        Ok(Classification::new(evaluations, deciding, record))
    }

    /// The statistics of PMFs that the study states itself.
    fn of_stated(&self, stated: Entry, context: &mut Context) -> Result<Classification> {
        let root = self.root()?;
        root.forbid(
            &[&MODEL, &TRAINING, &TESTS, &STAGES, &INPUTS],
            stated,
            "does not go with [pmfs]",
        )?;
        let settings = scores::read(&root)?;
        let mut evaluations = Vec::new();
        for entry in stated.entries()? {
            evaluations.push(evaluate_stated(entry, &settings, context)?);
        }
        if evaluations.is_empty() {
            return Err(stated.must_be("a table of PMFs"));
        }
        let deciding = evaluations.len();
        Ok(Classification::new(evaluations, deciding, None))
    }
}

/// One entry of `[pmfs]`.
fn evaluate_stated(entry: Entry, settings: &Settings, context: &mut Context) -> Result<Evaluation> {
    let (classes, probabilities): (Vec<_>, Vec<_>) = pmf::read(entry, context)?.into_iter().unzip();
    if classes.len() < 2 {
        return Err(entry.must_be("a PMF over two classes or more"));
    }
    let predictions = Predictions {
        classes,
        pmfs: Array1::from(probabilities).insert_axis(Axis(0)),
        ..Predictions::default()
    };
    let batch = Batch {
        predictions,
        carried: vec![Row::default()],
        ..Batch::default()
    };
    let rows = PmfRows::in_memory(batch, Vec::new(), settings);
    let evaluation = Evaluation::of_rows(entry.key.into(), rows, None, context)?;
    Ok(Evaluation {
        model: "a stated PMF".into(),
        ..evaluation
    })
}
