//! The tables of an audit.

use super::headline::failed_kinds;
use crate::audit::{CorrectionMethod, LinePoints, Measurement, Performance, Rates};
use crate::jobs::Stage;
use crate::learn::{Candidate, Identification};
use crate::quantity::rounding::{degrees_of_freedom, up_to};
use crate::report::document::{Tone, per_unit};
use crate::report::table::{Entry, Table};

/// The columns of the stages that the terminal has no room for.
pub const STAGE_DETAILS: [&str; 2] = ["validation MSE", "u_model_of_mean"];

const EFFORT: &str = "share of a full run / %";

pub fn stages(stages: &[Stage]) -> Table {
    let labelled = |label| per_unit(label, &stages[stages.len() - 1].measurand.unit);
    let rows = stages.iter().map(|stage| {
        let m = stage.measurement.as_ref();
        [
            stage.stage.as_str().into(),
            Entry::significant(stage.calibration.errors.rmse, 3),
            Entry::significant(
                stage.identification.as_ref().map(|found| found.errors.mse),
                3,
            ),
            Entry::estimate(m.map(|m| m.estimate), m.map_or(0.0, |m| m.u_combined)),
            Entry::uncertainty(m.map(|m| m.u_physical)),
            Entry::uncertainty(m.map(|m| m.u_model)),
            Entry::uncertainty(m.map(|m| m.u_model_of_mean)),
            Entry::percent(stage.coverage.single.overall.rate),
            if stage.verdict.passed {
                Entry::from("none").toned(Tone::Good)
            } else {
                let titles: Vec<_> = failed_kinds(stage)
                    .iter()
                    .map(|kind| kind.title())
                    .collect();
                let names = stage.verdict.failed_names().join(", ");
                Entry::from(titles.join(", ")).keyed(names).toned(Tone::Bad)
            },
        ]
    });
    let columns = [
        "stage",
        &labelled("RMSE"),
        "validation MSE",
        "estimate",
        "u_physical",
        "u_model",
        "u_model_of_mean",
        "coverage / %",
        "failed",
    ];
    Table::new("stages", columns, rows).captioned("The stages side by side: the errors before correction, the first measurement, and the checks that fail.").trimmed()
}

pub fn measurements(stage: &Stage, prefix: &str) -> Table {
    let rows = stage.measurements.iter().map(|m| {
        [
            m.name.as_str().into(),
            Entry::estimate(m.estimate, m.u_combined),
            Entry::uncertainty(m.u_physical),
            Entry::uncertainty(m.u_model),
            Entry::uncertainty(m.u_model_of_mean),
            Entry::uncertainty(m.u_epistemic),
            Entry::uncertainty(m.u_combined),
            Entry::uncertainty(m.expanded),
            Entry::significant(m.k, 3),
            Entry::number(m.dof, degrees_of_freedom),
            Entry::interval(m.interval, m.u_combined),
            Entry::interval(m.conformal_interval, m.u_combined),
            stage.measurand.unit.as_str().into(),
        ]
    });
    let columns = [
        "measurement",
        "estimate",
        "u_physical",
        "u_model",
        "u_model_of_mean",
        "u_epistemic",
        "u_combined",
        "U",
        "k",
        "dof",
        "interval",
        "conformal, model only",
        "unit",
    ];
    Table::new(format!("{prefix}measurements"), columns, rows)
        .captioned("The estimate, its standard uncertainties, and its expanded uncertainty U.")
        .with_optional("measurement", stage.measurements.len() > 1)
}

pub fn inputs(stage: &Stage, m: &Measurement, prefix: &str) -> Table {
    let rows = m.inputs.iter().map(|input| {
        let tone = if input.in_range {
            Tone::Plain
        } else {
            Tone::Bad
        };
        let figure = |value: f64| input.is_quantity().then_some(value);
        let [low, high] = input
            .calibrated_range
            .map(|end| Entry::up_to(figure(end), 6));
        let state = match &input.category {
            Some(category) => category,
            None if input.is_quantity() => "",
            None => "(missing)",
        };
        [
            input.name.as_str().into(),
            Entry::from(state).toned(tone),
            Entry::estimate(figure(input.value), input.u).toned(tone),
            Entry::uncertainty(figure(input.u)),
            low,
            high,
            input.unit.as_str().into(),
            Entry::uncertainty(figure(input.contribution)),
        ]
    });
    let columns = [
        "input",
        "category",
        "estimate",
        "u",
        "calibrated from",
        "to",
        "unit",
        &per_unit("contribution", &stage.measurand.unit),
    ];
    Table::new(format!("{prefix}inputs"), columns, rows).captioned("Each input's estimate and standard uncertainty, its calibrated range, and its contribution to u_physical.")
        .with_optional(
            "category",
            !m.inputs.iter().all(|input| input.is_quantity()),
        )
        .trimmed()
}

pub fn levels(stage: &Stage, prefix: &str) -> Table {
    let rows = stage.calibration.levels.iter().map(|level| {
        // A single instance has no spread of its own to be rounded to.
        let u = level.u_mean.unwrap_or(stage.calibration.rmse_corrected);
        [
            Entry::up_to(level.reference, 7),
            level.count.into(),
            Entry::estimate(level.mean, u),
            Entry::estimate(level.bias, u),
            Entry::estimate(level.corrected_bias, u),
            Entry::uncertainty(level.s),
            Entry::uncertainty(level.u_mean),
            (if level.in_line { "yes" } else { "no" }).into(),
        ]
    });
    Table::new(
        format!("{prefix}levels"),
        [
            &per_unit("reference", &stage.measurand.unit),
            "count",
            "mean",
            "bias",
            "bias after correction",
            "s",
            "u_mean",
            "in the line",
        ],
        rows,
    ).captioned("The levels of the reference: the mean prediction at each, its bias, the predictions' standard deviation, and the standard uncertainty of their mean.")
    .with_optional(
        "in the line",
        stage.calibration.line_through == LinePoints::Levels,
    )
}

/// Overall and by group; before correction and, if there is one, after it.
pub fn performance(stage: &Stage, prefix: &str) -> Table {
    let calibration = &stage.calibration;
    let is_corrected = calibration.curve.correction.method() != CorrectionMethod::None;
    let mut rows = Vec::new();
    let mut add = |group: &str, instances: usize, both: [(f64, &Performance); 2]| {
        let states = ["no", "yes"]
            .into_iter()
            .take(1 + usize::from(is_corrected));
        for (corrected, (rmse, figures)) in states.zip(both) {
            rows.push([
                group.into(),
                instances.into(),
                corrected.into(),
                Entry::significant(rmse, 3),
                Entry::significant(figures.bias, 2),
                Entry::significant(figures.sep, 3),
                Entry::estimate(figures.r2, figures.r2.map_or(0.0, |r2| 1.0 - r2)),
                Entry::significant(figures.rpd, 3),
            ]);
        }
    };
    let before = (calibration.errors.rmse, &calibration.performance);
    let after = (calibration.rmse_corrected, &calibration.corrected);
    add("(all)", calibration.instances, [before, after]);
    for own in &calibration.by_group {
        let before = (own.rmse, &own.performance);
        let after = (own.rmse_corrected, &own.corrected);
        add(&own.group, own.instances, [before, after]);
    }
    let [rmse, bias, sep] =
        ["RMSE", "bias", "SEP"].map(|name| per_unit(name, &stage.measurand.unit));
    let columns = [
        "group",
        "instances",
        "corrected",
        &rmse,
        &bias,
        &sep,
        "R²",
        "RPD",
    ];
    Table::new(format!("{prefix}performance"), columns, rows)
        .captioned("The errors of the calibration rows.")
        .with_optional("group", !calibration.by_group.is_empty())
}

pub fn corrections(stage: &Stage, prefix: &str) -> Table {
    let rows = stage.calibration.corrections.iter().map(|tried| {
        [
            tried.correction.name().into(),
            tried.parameters.into(),
            Entry::significant(tried.rmse, 4),
            (if tried.chosen { "yes" } else { "" }).into(),
        ]
    });
    let rmse = per_unit("RMSE", &stage.measurand.unit);
    let columns = ["correction", "parameters", &rmse, "applied"];
    Table::new(format!("{prefix}corrections"), columns, rows).captioned(
        "The corrections that were tried, each judged on rows that it was not fitted to.",
    )
}

pub fn readings(stage: &Stage) -> [(&'static str, &Rates); 3] {
    [
        ("u_model", &stage.coverage.single),
        ("u_model_of_mean", &stage.coverage.of_mean),
        ("conformal", &stage.coverage.conformal),
    ]
}

pub fn coverage(stage: &Stage, prefix: &str) -> Table {
    let rows = readings(stage).map(|(name, reading)| {
        let [low, high] = reading.overall.interval.map(Entry::percent);
        let [lowest, middle, highest] = reading
            .thirds
            .each_ref()
            .map(|third| Entry::percent(third.rate));
        [
            Entry::prose(name),
            Entry::percent(reading.overall.rate),
            low,
            high,
            lowest,
            middle,
            highest,
        ]
    });
    let [_, first, second, _] = stage.coverage.edges.map(|edge| up_to(edge, 4));
    let columns = [
        "interval",
        "held / %",
        "lower limit",
        "upper limit",
        &format!("below {first}"),
        &format!("{first} to {second}"),
        &format!("above {second}"),
    ];
    Table::new(format!("{prefix}coverage"), columns, rows).captioned("The percentage of unseen references that each kind of interval held: overall, with confidence limits, and in each third of the range.")
}

pub fn candidates(stage: &Stage, found: &Identification, prefix: &str) -> Table {
    let is_new =
        |rival: &&Candidate| (found.baselines.iter()).all(|one| one.settings != rival.settings);
    let rivals = found.rivals.iter().filter(is_new);
    let roles = ["chosen"]
        .into_iter()
        .chain(std::iter::repeat("candidate"))
        .zip(&found.candidates)
        .chain(std::iter::repeat("baseline").zip(&found.baselines))
        .chain(std::iter::repeat("tried for the advice").zip(rivals));
    let rows = roles.map(|(role, candidate)| {
        let errors = candidate.errors.map_or([None; 3], |errors| {
            [errors.mse, errors.rmse, errors.mae].map(Some)
        });
        let [mse, rmse, mae] = errors.map(|error| Entry::significant(error, 3));
        [
            role.into(),
            Entry::prose(&candidate.description),
            mse,
            rmse,
            mae,
            Entry::percent(candidate.effort),
            Entry::prose(candidate.failure.clone().unwrap_or_default()),
        ]
    });
    let unit = &stage.measurand.unit;
    let halved = found
        .candidates
        .iter()
        .any(|candidate| candidate.effort < 1.0);
    let columns = [
        "role",
        "model",
        "MSE",
        &per_unit("RMSE", unit),
        &per_unit("MAE", unit),
        EFFORT,
        "failure",
    ];
    Table::new(format!("{prefix}candidates"), columns, rows)
        .captioned("The models that were tried, and their errors on the validation rows.")
        .with_optional(EFFORT, halved)
}
