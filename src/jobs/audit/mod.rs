//! An audit: all of a study's stages.

mod inputs;
mod stage;
mod table;

pub use stage::Stage;
pub use table::{STUDY_FILE, TableAudit};

use super::{ColumnRole, JobResult};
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
    /// For a table that was audited with no study: what each column was used for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub columns: Vec<ColumnRole>,
    /// And the study that was written for it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub study: Option<String>,
}

impl Audit {
    pub fn of(last: Stage, stages: Vec<Stage>) -> Self {
        Self {
            last,
            stages,
            columns: Vec::new(),
            study: None,
        }
    }

    pub fn each_stage(&self) -> &[Stage] {
        if self.stages.is_empty() {
            std::slice::from_ref(&self.last)
        } else {
            &self.stages
        }
    }
}

/// What a stage finds, and its own warnings.
struct FinishedStage {
    stage: Stage,
    warnings: Vec<String>,
}

impl Study {
    pub(crate) fn run_audit(&self, mut context: Context) -> Result<JobResult<Audit>> {
        // Every stage is checked before the first one trains.
        let mut plans = Vec::new();
        for stage in self.stages()? {
            let root = self.root_of(&stage.document)?;
            let plan = StagePlan::read(stage.name, &root, self.model.as_ref(), &mut context)?;
            plans.push(plan);
        }
        // All stages run to their end, so the error that is reported is always the first stage's.
        let outcomes: Vec<_> = plans
            .par_iter()
            .with_max_len(1)
            .map(|plan| self.run_stage(plan, &context))
            .collect();
        let finished = outcomes.into_iter().collect::<Result<Vec<_>>>()?;
        context.warnings.extend(warnings(&finished));

        let mut stages: Vec<_> = finished.into_iter().map(|one| one.stage).collect();
        let last = if stages.len() == 1 {
            stages.remove(0)
        } else {
            stages[stages.len() - 1].clone()
        };
        let audit = Audit::of(last, stages);
        Ok(context.finish("audit", self.title()?, &self.document, audit))
    }

    fn run_stage(&self, plan: &StagePlan, context: &Context) -> Result<FinishedStage> {
        let is_named = !plan.name.is_empty();
        let labelled = Prefixed(&plan.name, context.progress);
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
        let stage = plan
            .run(&mut own)
            .map_err(|e| if is_named { e.during(&plan.name) } else { e })
            .map_err(|e| e.at(&self.name))?;
        Ok(FinishedStage {
            stage,
            warnings: own.warnings,
        })
    }
}

/// The warnings of all stages. One that only some stages have starts with its stage's name.
fn warnings(finished: &[FinishedStage]) -> Vec<String> {
    let mut all = Vec::new();
    for FinishedStage { stage, warnings } in finished {
        for warning in warnings {
            let is_common = finished.iter().all(|one| one.warnings.contains(warning));
            all.push(if is_common {
                warning.clone()
            } else {
                format!("{}: {warning}", stage.stage)
            });
        }
    }
    all
}
