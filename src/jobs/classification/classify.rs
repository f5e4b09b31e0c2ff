//! A classifier's study: train or load, then evaluate on each test set.

mod stage;

use super::evaluation::{Classification, Evaluation};
use crate::Result;
use crate::files::probabilities::rows::{Batch, PmfRows};
use crate::files::table::Row;
use crate::jobs::JobResult;
use crate::nominal::Predictions;
use crate::setting::Entry;
use crate::study::classification::ClassifierStage;
use crate::study::root::{INPUTS, MODEL, PMFS, STAGES, TESTS, TRAINING};
use crate::study::{Context, Study, pmf, scores};
use ndarray::Array2;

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
            let (classes, p): (Vec<_>, Vec<_>) = pmf::read(entry, context)?.into_iter().unzip();
            if p.len() < 2 {
                return Err(entry.must_be("a PMF over two classes or more"));
            }
            let predictions = Predictions {
                classes,
                pmfs: Array2::from_shape_fn((1, p.len()), |(_, k)| p[k]),
                ..Predictions::default()
            };
            let batch = Batch {
                predictions,
                parts: Vec::new(),
                carried: vec![Row::default()],
            };
            let evaluation = Evaluation::of_rows(
                entry.key.into(),
                PmfRows::in_memory(batch, Vec::new(), &settings),
                None,
                context,
            )?;
            evaluations.push(Evaluation {
                model: "a stated PMF".into(),
                ..evaluation
            });
        }
        let count = evaluations.len();
        if count == 0 {
            Err(stated.must_be("a table of PMFs"))
        } else {
            Ok(Classification::new(evaluations, count, None))
        }
    }
}
