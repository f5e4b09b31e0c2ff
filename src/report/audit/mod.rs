//! The report of an audit or a calibration.

mod calibration;
mod categories;
mod columns;
mod error_figures;
mod figures;
mod headline;
mod over_rows;
mod statement;
mod tables;

use super::checks;
use super::document::{Block, Document};
use super::terminal::Screen;
use crate::audit::Span;
use crate::error::counted;
use crate::jobs::{Audit, JobResult, STUDY_FILE, Stage};
use crate::learn::{Identification, Validation};
use crate::quantity::rounding::{significant, stated_percent};

const LIMITS: [&str; 6] = [
    "u_model is the root mean square error, after correction, of the calibration instances that are like this reading. It includes any local bias. The uncertainty of the references, of a correcting line and of drift is added in quadrature. It is the uncertainty of one measurement, and it decides the verdict.",
    "u_model_of_mean is the model's uncertainty as Angrisani et al. define it: the standard deviation of a level's mean prediction. It says how well the calibration curve is known. It falls with the number of instances whatever the model, so it is not the uncertainty of one measurement.",
    "Noise in the calibration inputs and references counts as the model's error, unless its size is stated. A stated size is accepted unless it exceeds the errors themselves.",
    "The calibration holds for instances like those it was made with. At one particular combination of inputs the model's error is fixed, and repeating the measurement does not reduce it. u_model cannot depend on a quantity that was not recorded.",
    "The calibration covers other devices only if its rows are grouped by device, and later readings only if its rows have times. Even then it cannot foresee a new kind of fault.",
    "The model's error is taken as independent of the inputs' errors.",
];

/// A longer table of candidates is folded away.
const MOST_UNFOLDED_ROWS: usize = 12;

pub fn summary(audit: &Audit) -> String {
    let mut screen = Screen::default();
    let stage = &audit.last;
    headline::headlines(stage)
        .iter()
        .for_each(|headline| screen.headline(headline));
    screen.gap();
    screen.wrapped("", &headline::conclusion(stage));
    checks::show(
        &mut screen,
        &stage.verdict.checks,
        stage.measurements.len() > 1,
    );
    screen.gap();
    stage
        .verdict
        .advice
        .iter()
        .for_each(|advice| screen.wrapped("", advice));
    if let Some(advice) = calibration::when_to_recalibrate(stage) {
        screen.wrapped("", &advice);
    }
    let choice = choice(stage);
    if choice.is_some() || !audit.columns.is_empty() {
        screen.gap();
        screen.wrapped("", &format!("Model: {}.", stage.model));
    }
    choice.iter().for_each(|text| screen.wrapped("", text));
    if let Some(window) = window(stage) {
        screen.wrapped("", &window);
    }
    for line in columns::lines(&audit.columns) {
        screen.wrapped("", &line);
    }
    if !audit.stages.is_empty() {
        screen.gap();
        screen.table(&tables::stages(&audit.stages).without(&tables::STAGE_DETAILS));
        for line in target_by_stage(&audit.stages) {
            screen.wrapped("  ", &line);
        }
    }
    screen.gap();
    screen.finish()
}

/// What `auto` took, and why.
fn choice(stage: &Stage) -> Option<String> {
    let found = stage.identification.as_ref()?;
    let reason = &found.choice.as_ref()?.reason;
    Some(format!(
        "The model was chosen from {}. A more complex one is taken only if it is clearly better. {reason}",
        counted(found.candidates.len(), "candidate")
    ))
}

fn window(stage: &Stage) -> Option<String> {
    let window = stage.window.as_ref()?;
    Some(format!(
        "The model sees a window: each row, and {}. An input's systematic components are common to the window's readings, and its random ones are independent.",
        window.describe()
    ))
}

fn target_by_stage(stages: &[Stage]) -> Vec<String> {
    let line = |stage: &Stage| {
        let ranges = stage.target.as_ref()?;
        let unit = &stage.measurand.unit;
        Some(format!(
            "{}: by u_model, the target of {} is {}.",
            stage.stage,
            ranges.target.describe(unit),
            Span::describe(&ranges.single, unit)
        ))
    };
    stages.iter().filter_map(line).collect()
}

pub fn document(outcome: &JobResult<Audit>) -> Document {
    let audit = &outcome.findings;
    let mut document = Document::new(outcome);
    document.headlines = headline::headlines(&audit.last);
    document.conclusion = headline::conclusion(&audit.last);
    document.statements = statement::paragraphs(&audit.last);
    document.advice.clone_from(&audit.last.verdict.advice);
    document
        .advice
        .extend(calibration::when_to_recalibrate(&audit.last));
    let study = audit.study.clone();
    (document.attachments).extend(study.map(|text| (STUDY_FILE.into(), text.into())));
    let blocks = &mut document.blocks;
    blocks.extend(columns::blocks(&audit.columns));
    if !audit.stages.is_empty() {
        blocks.extend([
            Block::Heading("The stages side by side".into()),
            Block::Text("The verdict above is that of the last stage. The evidence follows, from the last stage back to the first.".into()),
            Block::Table(tables::stages(&audit.stages)),
            Block::List(target_by_stage(&audit.stages)),
            Block::Figure(figures::stages(&audit.stages)),
            Block::Figure(figures::stages_calibration(&audit.stages)),
        ]);
    }
    for (i, stage) in audit.each_stage().iter().enumerate().rev() {
        let prefix = if audit.stages.is_empty() {
            String::new()
        } else {
            format!("stage-{}-", i + 1)
        };
        blocks.push(Block::evidence_heading(&stage.stage));
        blocks.push(Block::Text(format!("Model: {}.", stage.model)));
        blocks.extend(window(stage).map(Block::Text));
        blocks.push(Block::Table(checks::table(
            &stage.verdict.checks,
            &prefix,
            stage.measurements.len() > 1,
        )));
        if i + 1 < audit.stages.len() {
            blocks.push(Block::List(stage.verdict.advice.clone()));
        }
        blocks.extend(measurements(stage, &prefix));
        blocks.extend(over_rows::blocks(stage, &prefix));
        blocks.extend(calibration::blocks(stage, &prefix));
        blocks.extend(coverage(stage, &prefix));
        blocks.extend(
            stage
                .identification
                .iter()
                .flat_map(|found| identification(stage, found, &prefix)),
        );
    }
    document.add_limits(&LIMITS);
    document
}

fn measurements(stage: &Stage, prefix: &str) -> Vec<Block> {
    let mut blocks = Vec::new();
    if !stage.measurements.is_empty() {
        blocks.extend([
            Block::Subheading("Measurement".into()),
            Block::Table(tables::measurements(stage, prefix)),
        ]);
    }
    for (i, m) in stage.measurements.iter().enumerate() {
        let several = stage.measurements.len() > 1;
        let prefix = if several {
            format!("{prefix}measurement-{}-", i + 1)
        } else {
            prefix.into()
        };
        blocks.extend(several.then(|| Block::Subheading(format!("Measurement: {}", m.name))));
        let inputs = tables::inputs(stage, m, &prefix);
        blocks.push(Block::Table(statement::budget(stage, m, &prefix)));
        blocks.push(statement::folded_if_long("The inputs", inputs));
        blocks.extend(statement::sensitivities(stage, &m.components, "", &prefix));
        blocks.push(statement::correlations(&m.input_correlations, &prefix));
        blocks.extend(
            [
                figures::comparison(stage, m, &prefix),
                figures::distribution(stage, m, &prefix),
            ]
            .map(Block::Figure),
        );
    }
    blocks
}

fn coverage(stage: &Stage, prefix: &str) -> [Block; 4] {
    let coverage = &stage.coverage;
    let conformal = match coverage.conformal_factor {
        f64::INFINITY => {
            "There are too few instances for a conformal interval, which is therefore unbounded."
                .into()
        }
        factor => {
            format!(
                "The conformal interval, which assumes no distribution, is ±{} u_model.",
                significant(factor, 3)
            )
        }
    };
    let text = format!(
        "The calibration was cross-validated in {} folds. Each was tested on {} that it had not seen, to count how often its {} intervals hold their references. {conformal}",
        coverage.folds,
        calibration::held_out_in_words(coverage.held_out),
        stated_percent(coverage.probability)
    );
    [
        Block::Subheading("Coverage".into()),
        Block::Text(text),
        Block::Table(tables::coverage(stage, prefix)),
        Block::Figure(figures::coverage(stage, prefix)),
    ]
}

fn identification(stage: &Stage, found: &Identification, prefix: &str) -> Vec<Block> {
    let validation = match found.validation {
        Validation::HoldOut(_) if found.is_retrained => {
            "a part was held out for validation, and the chosen candidate was trained on all".into()
        }
        Validation::HoldOut(share) => {
            format!("{} were held out for validation", stated_percent(share))
        }
        Validation::Folds(k) => {
            format!(
                "each candidate was validated in {k} folds, and the chosen one was trained on all"
            )
        }
    };
    let text = format!(
        "Of {} training rows, {validation}. The validation errors also chose the model, so they are a little optimistic; those of the calibration are not.",
        found.rows
    );
    let table = tables::candidates(stage, found, prefix);
    let mut blocks = vec![
        Block::Subheading("Identification".into()),
        Block::Text(text),
    ];
    blocks.extend(choice(stage).map(Block::Text));
    let is_long = found.candidates.len() + found.baselines.len() > MOST_UNFOLDED_ROWS;
    blocks.push(if is_long && found.choice.is_none() {
        Block::Folded(format!("The {} candidates", found.candidates.len()), table)
    } else {
        Block::Table(table)
    });
    blocks.extend(
        (!found.history.is_empty()).then(|| Block::Figure(figures::training(stage, found, prefix))),
    );
    blocks.extend(
        stage
            .learning_curve
            .as_ref()
            .map(|curve| Block::Figure(figures::learning_curve(stage, curve, prefix))),
    );
    blocks
}
