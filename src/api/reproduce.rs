//! Runs the bundled experiments.

use crate::error::error;
use crate::files::catalogue::External;
use crate::files::store::Files;
use crate::jobs::Propagation;
use crate::jobs::reproduce::{Experiment, ExperimentKind, ExperimentResult, Reproduction};
use crate::progress::Prefixed;
use crate::quantity::Seed;
use crate::study::Context;
use crate::{Options, Report, Result};
use rayon::prelude::*;

/// The report, and whether the training was cut short.
fn run(experiment: &Experiment, quick: bool, context: Context) -> Result<(Report, bool)> {
    if let ExperimentKind::Propagate { equation, unit } = &experiment.job {
        let unpack = || {
            tempfile::tempdir().and_then(|folder| {
                std::fs::write(folder.path().join(&experiment.file), experiment.content())
                    .map(|()| folder)
            })
        };
        let folder = unpack()
            .map_err(|e| error!("cannot write a temporary file: {e}; check the free space"))?;
        let context = Context {
            files: Files::in_folder(folder.path(), Default::default()),
            ..context
        };
        return Ok((
            Report::of_propagated(
                Propagation::of(&experiment.file, equation, unit).run(None, context)?,
            ),
            false,
        ));
    }
    let (study, is_shortened) = experiment.study(quick)?;
    let context = Context {
        files: study.files()?,
        ..context
    };
    let report = match experiment.job {
        ExperimentKind::Audit => Report::of_audit(study.run_audit(context)?),
        ExperimentKind::Budget => Report::of_budget(study.run_budget(context)?),
        _ => Report::of_classification(study.run_classification(context)?),
    };
    Ok((report, is_shortened))
}

/// Runs one experiment or all. `announce` is told what starts.
pub fn reproduce(
    name: Option<&str>,
    quick: bool,
    options: &Options,
    announce: &dyn Fn(&str),
) -> Result<Report> {
    let (context, chosen) = (options.context(None)?, Experiment::named(name)?);
    let (mut experiments, mut reports) = (Vec::new(), Vec::new());
    for (place, experiment) in chosen.iter().enumerate() {
        let name = experiment.name().to_string();
        let mut found = ExperimentResult {
            name: name.clone(),
            source: experiment.source.clone(),
            seeds: Vec::new(),
            skipped: None,
            figures: Vec::new(),
        };
        match experiment
            .needs
            .as_deref()
            .map(External::named)
            .transpose()?
        {
            Some(set) if !set.path().is_file() => {
                found.skipped = Some(format!("mlgum data fetch {}", set.name))
            }
            _ => {
                announce(&format!("{name} ({} of {})", place + 1, chosen.len()));
                found.seeds = (0..experiment.seeds.filter(|_| !quick).unwrap_or(1))
                    .map(|i| context.seed.0.wrapping_add(i))
                    .collect();
                let with_seed = |&seed: &u64| {
                    let label = format!("seed {seed}");
                    run(
                        experiment,
                        quick,
                        Context {
                            seed: Seed(seed),
                            progress: &Prefixed(&label, context.progress),
                            ..context.clone()
                        },
                    )
                };
                let mut runs = found
                    .seeds
                    .par_iter()
                    .map(with_seed)
                    .collect::<Result<Vec<_>>>()
                    .map_err(|e| e.during(&name))?;
                found.figures = experiment.compare(
                    &runs
                        .iter()
                        .map(|(report, _)| report.json())
                        .collect::<Vec<_>>(),
                    runs[0].1,
                )?;
                reports.push((name, runs.swap_remove(0).0));
            }
        }
        experiments.push(found);
    }
    let (title, settings) = (
        "The experiments beside the published figures".into(),
        serde_json::json!({ "name": name, "quick": quick }),
    );
    Ok(Report::of_reproduction(
        context.finish(
            "reproduce",
            title,
            settings,
            Reproduction { quick, experiments },
        ),
        reports,
    ))
}
