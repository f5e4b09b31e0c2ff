//! Words the remedies of a verdict for the command that gave it.

use crate::check::Check;
use crate::jobs::{Audit, Classification, JobResult};
use crate::remedy::Wording;

fn word(wording: Wording, checks: &mut [Check], advice: &mut [String]) {
    wording.apply_to_each(checks.iter_mut().map(|check| &mut check.remedy));
    wording.apply_to_each(advice);
}

pub fn of_audit(mut result: JobResult<Audit>) -> JobResult<Audit> {
    let wording = Wording::of_command(result.command);
    let found = &mut result.findings;
    for stage in found.stages.iter_mut().chain([&mut found.last]) {
        word(
            wording,
            &mut stage.verdict.checks,
            &mut stage.verdict.advice,
        );
    }
    result
}

pub fn of_classification(mut result: JobResult<Classification>) -> JobResult<Classification> {
    let wording = Wording::of_command(result.command);
    let mut verdicts = vec![&mut result.findings.verdict];
    for evaluation in &mut result.findings.evaluations {
        verdicts.push(&mut evaluation.verdict);
        verdicts.extend(evaluation.by_group.iter_mut().map(|part| &mut part.verdict));
    }
    for verdict in verdicts {
        word(wording, &mut verdict.checks, &mut verdict.advice);
    }
    result
}
