//! An audit: all of a study's stages.

mod stage;

pub use stage::Stage;

use super::JobResult;
use crate::Result;
use crate::progress::Prefixed;
use crate::study::Study;
use crate::study::context::Context;
use rayon::prelude::*;
use serde::Serialize;
use stage::StagePlan;

#[derive(Debug, Clone, Serialize)]
pub struct Audit {
    /// The last stage, which gives the verdict.
    #[serde(flatten)]
    pub last: Stage,
    /// Every stage, when there are several.
    pub stages: Vec<Stage>,
}

impl Audit {
    pub fn each_stage(&self) -> &[Stage] {
        if self.stages.is_empty() {
            std::slice::from_ref(&self.last)
        } else {
            &self.stages
        }
    }
}

impl Study {
    /// What a stage finds, and its own warnings.
    fn run_stage(&self, stage: &StagePlan, context: &Context) -> Result<(Stage, Vec<String>)> {
        let is_named = !stage.name.is_empty();
        let labelled = Prefixed(&stage.name, context.progress);
        let progress = if is_named {
            &labelled
        } else {
            context.progress
        };
        let mut own = Context {
            progress,
            warnings: Vec::new(),
            ..context.clone()
        };
        let found = stage
            .run(&mut own)
            .map_err(|e| if is_named { e.during(&stage.name) } else { e })
            .map_err(|e| e.at(&self.name))?;
        Ok((found, own.warnings))
    }

    pub(crate) fn run_audit(&self, mut context: Context) -> Result<JobResult<Audit>> {
        // Every stage is checked before the first one trains.
        let prepare = |(name, stage)| {
            StagePlan::read(
                name,
                &self.root_of(&stage)?,
                self.model.as_ref(),
                &mut context,
            )
        };
        let prepared = self
            .stages()?
            .into_iter()
            .map(prepare)
            .collect::<Result<Vec<_>>>()?;
        let run = |stage| self.run_stage(stage, &context);
        let finished: Vec<Result<_>> = prepared.par_iter().with_max_len(1).map(run).collect();
        let (mut stages, warnings): (Vec<_>, Vec<_>) = finished
            .into_iter()
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .unzip();
        for (stage, own) in stages.iter().zip(&warnings) {
            let is_common =
                |warning: &String| warnings.iter().all(|others| others.contains(warning));
            context.warnings.extend(own.iter().map(|warning| {
                if is_common(warning) {
                    warning.clone()
                } else {
                    format!("{}: {warning}", stage.stage)
                }
            }));
        }
        let last = if stages.len() == 1 {
            stages.remove(0)
        } else {
            stages[stages.len() - 1].clone()
        };
        Ok(context.finish(
            "audit",
            self.title()?,
            &self.document,
            Audit { last, stages },
        ))
    }
}
