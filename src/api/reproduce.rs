//! Runs the bundled experiments.

use crate::error::error;
use crate::files::catalogue::External;
use crate::files::store::Files;
use crate::jobs::reproduce::{Experiment, ExperimentKind, ExperimentResult, Reproduction};
use crate::progress::Prefixed;
use crate::quantity::Seed;
use crate::study::Context;
use crate::unc::{Netcdf, Propagation};
use crate::{Options, Report, Result};
use rayon::prelude::*;

/// An experiment with one seed.
struct Run {
    report: Report,
    /// Whether its training was cut short.
    is_shortened: bool,
}

fn run(experiment: &Experiment, quick: bool, mut context: Context) -> Result<Run> {
    if let ExperimentKind::Propagate { equation, unit } = &experiment.job {
        let propagation = Propagation::equations(&[equation]).unit(unit);
        return Ok(Run {
            report: propagate(experiment, &propagation, context)?,
            is_shortened: false,
        });
    }
    let (study, is_shortened) = experiment.study(quick)?;
    context.files = study.files()?;
    let report = match experiment.job {
        ExperimentKind::Audit => Report::of_audit(study.run_audit(context)?),
        ExperimentKind::Budget => Report::of_budget(study.run_budget(context)?),
        _ => Report::of_classification(study.run_classification(context)?),
    };
    Ok(Run {
        report,
        is_shortened,
    })
}

/// NetCDF is read from a file, so the bundled bytes are written to one.
fn propagate(
    experiment: &Experiment,
    propagation: &Propagation,
    mut context: Context,
) -> Result<Report> {
    let unwritable = |e| error!(Io: "cannot write a temporary file: {e}; check the free space");
    let folder = tempfile::tempdir().map_err(unwritable)?;
    let path = folder.path().join(&experiment.file);
    std::fs::write(&path, experiment.content()).map_err(unwritable)?;
    context.files = Files::default();
    let data = Netcdf::file(path).named(&experiment.file);
    let found = propagation.run(&data, None, context)?;
    Ok(Report::of_propagated(found))
}

fn run_each_seed(
    experiment: &Experiment,
    seeds: &[u64],
    quick: bool,
    context: &Context,
) -> Result<Vec<Run>> {
    let with_seed = |&seed: &u64| {
        let label = format!("seed {seed}");
        let own = Context {
            seed: Seed(seed),
            progress: &Prefixed(&label, context.progress),
            ..context.clone()
        };
        run(experiment, quick, own)
    };
    let runs: Result<_> = seeds.par_iter().map(with_seed).collect();
    runs.map_err(|e| e.during(experiment.name()))
}

/// The command that installs the experiment's data, if they are absent.
fn missing_data(experiment: &Experiment) -> Result<Option<String>> {
    let Some(name) = &experiment.needs else {
        return Ok(None);
    };
    let set = External::named(name)?;
    Ok((!set.path().is_file()).then(|| format!("mlgum data fetch {}", set.name)))
}

/// Runs one experiment or all. `announce` is told what starts.
pub fn reproduce(
    name: Option<&str>,
    quick: bool,
    options: &Options,
    announce: &dyn Fn(&str),
) -> Result<Report> {
    let context = options.context(None)?;
    let Seed(first_seed) = context.seed;
    let chosen = Experiment::named(name)?;
    let mut experiments = Vec::new();
    let mut reports = Vec::new();
    for (experiment, number) in chosen.iter().zip(1..) {
        let mut found = ExperimentResult {
            name: experiment.name().into(),
            source: experiment.source.clone(),
            seeds: Vec::new(),
            skipped: missing_data(experiment)?,
            figures: Vec::new(),
        };
        if found.skipped.is_none() {
            announce(&format!("{} ({number} of {})", found.name, chosen.len()));
            let count = experiment.seeds.filter(|_| !quick).unwrap_or(1);
            found.seeds = (0..count).map(|i| first_seed.wrapping_add(i)).collect();
            let mut runs = run_each_seed(experiment, &found.seeds, quick, &context)?;
            let results: Vec<_> = runs.iter().map(|run| run.report.json()).collect();
            let first = runs.swap_remove(0);
            found.figures = experiment.compare(&results, first.is_shortened)?;
            reports.push((found.name.clone(), first.report));
        }
        experiments.push(found);
    }
    let title = "The experiments beside the published results".into();
    let settings = serde_json::json!({ "name": name, "quick": quick });
    let found = Reproduction { quick, experiments };
    let result = context.finish("reproduce", title, settings, found);
    Ok(Report::of_reproduction(result, reports))
}
