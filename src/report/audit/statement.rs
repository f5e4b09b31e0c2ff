//! The result of an audit as JCGM 100, 7.2 asks, and the tables that 7.2.7 adds.

use super::headline::{not_established, span};
use crate::audit::{Conclusion, InputComponent, InputCorrelations, Measurement, MedianReading};
use crate::check::CheckKind;
use crate::jobs::Stage;
use crate::quantity::Evaluation;
use crate::quantity::rounding::{degrees_of_freedom, significant, stated_percent};
use crate::report::document::{Block, per_unit};
use crate::report::statement::{Statement, effective_dof};
use crate::report::table::{Entry, Table};

/// A longer table of inputs is folded away.
const MOST_UNFOLDED_INPUTS: usize = 30;

pub fn paragraphs(stage: &Stage) -> Vec<String> {
    if let Some(found) = &stage.over_rows {
        let lead = "No single measurement is stated, so each calibration row is taken as one. \
                    In the row with the median uncertainty,";
        let sizes = [found.u_combined.low, found.u_combined.high];
        let caveat = format!(
            "{} On nine rows in ten, u_combined is {}.",
            on_few_readings(&found.components),
            span(sizes.into_iter(), &stage.measurand.unit)
        );
        return vec![of_median(stage, lead, &found.median_reading, &caveat)];
    }
    if stage.measurements.is_empty() {
        let lead = "No measurement is stated, so this is the model's uncertainty alone. That of a \
                    reading's inputs adds to it in quadrature. In the calibration row with the \
                    median u_model,";
        let on_drift = match stage.calibration.curve.drift {
            Some(_) => " Drift makes the uncertainty of later readings larger.",
            None => "",
        };
        let profiles = &stage.calibration.profiles;
        let sizes = span(
            profiles.u_models.iter().map(|u| u.value),
            &stage.measurand.unit,
        );
        let caveat = format!(" Over the calibration rows, u_model is {sizes}.{on_drift}");
        return vec![of_median(stage, lead, &profiles.median_reading, &caveat)];
    }
    let each = stage.measurements.iter();
    each.map(|m| of_measurement(stage, m)).collect()
}

fn distribution_of_errors(stage: &Stage) -> &'static str {
    match stage.calibration.curve.shape() {
        Some(_) => "the distribution of the calibration's errors",
        None => "Student's t distribution",
    }
}

fn of_median(stage: &Stage, lead: &str, reading: &MedianReading, caveat: &str) -> String {
    let statement = Statement {
        name: "the estimate",
        unit: &stage.measurand.unit,
        value: reading.estimate,
        u: reading.u,
        expanded: reading.expanded,
        k: reading.k,
        is_relative: true,
    };
    let draws = match stage.over_rows {
        Some(_) => "the draws of the inputs and ",
        None => "",
    };
    let failed = stage.verdict.failed().map(|check| check.name);
    format!(
        "{lead} {} The factor comes from {draws}{}, for a coverage probability of about {}. The \
         effective degrees of freedom are {}.{caveat}{}",
        statement.sentence(),
        distribution_of_errors(stage),
        stated_percent(stage.coverage.probability),
        effective_dof(reading.dof),
        doubt(stage.verdict.conclusion, failed.collect())
    )
}

fn of_measurement(stage: &Stage, m: &Measurement) -> String {
    let statement = Statement {
        name: &stage.measurand.name,
        unit: &stage.measurand.unit,
        value: m.estimate,
        u: m.u_combined,
        expanded: m.expanded,
        k: m.k,
        is_relative: true,
    };
    let lead = match stage.measurements.len() {
        1 => String::new(),
        _ => format!("{}: ", m.name),
    };
    let own = (stage.verdict.measurements.iter()).find(|own| own.name == m.name);
    let conclusion = own.map_or(stage.verdict.conclusion, |own| own.conclusion);
    let failed = stage.verdict.failed().filter(|one| one.bears_on(&m.name));
    format!(
        "{lead}{} The interval has a coverage probability of about {}: it holds that share of {} \
         Monte Carlo draws of the inputs and of the model's error, which is drawn from {}. The \
         effective degrees of freedom are {}.{}{}",
        statement.sentence(),
        stated_percent(stage.coverage.probability),
        m.draws,
        distribution_of_errors(stage),
        effective_dof(m.dof),
        on_few_readings(&m.components),
        doubt(conclusion, failed.map(|check| check.name).collect())
    )
}

fn on_few_readings(components: &[InputComponent]) -> &'static str {
    match components.iter().any(|one| one.dof.is_finite()) {
        true => {
            " They count only the model's error: the inputs' own degrees of freedom widen the \
             draws instead (JCGM 101, 6.4.9)."
        }
        false => "",
    }
}

/// A statement may be quoted on its own, so it carries any doubt with it.
fn doubt(conclusion: Conclusion, failed: Vec<CheckKind>) -> String {
    match conclusion {
        Conclusion::NotEstablished => format!(" {}", not_established(&failed)),
        _ => String::new(),
    }
}

/// From the inputs and each part of the model's uncertainty to U.
pub fn budget(stage: &Stage, m: &Measurement, prefix: &str) -> Table {
    let share = |u: f64| (m.u_combined > 0.0).then(|| (u / m.u_combined).powi(2));
    let row = |name: &str, how: &str, u: f64| {
        [
            Entry::prose(name),
            Entry::prose(how),
            Entry::uncertainty(u),
            Entry::percent(share(u)),
        ]
    };
    let dof = degrees_of_freedom(stage.calibration.curve.dof());
    let scatter = format!("Type A, from the calibration; degrees of freedom: {dof}");
    let parts = [
        ("of which scatter", scatter.as_str(), Some(m.u_scatter)),
        ("of which the line", "Type A, from its fit", Some(m.u_line)),
        ("of which drift", "Type A, at the supported age", m.u_drift),
        (
            "of which the references",
            "as stated for them",
            Some(m.u_references),
        ),
    ];
    let draws = format!("the standard deviation of {} draws", m.draws);
    let mut rows = vec![
        row("the inputs, u_physical", &draws, m.u_physical),
        row("the model, u_model", "its parts in quadrature", m.u_model),
    ];
    for (name, how, u) in parts {
        rows.extend(u.map(|u| row(name, how, u)));
    }
    let both = "u_physical and u_model in quadrature";
    rows.push(row("combined, u_combined", both, m.u_combined));
    rows.push([
        Entry::prose("expanded, U"),
        Entry::prose(format!("k = {}", significant(m.k, 3))),
        Entry::uncertainty(m.expanded),
        "".into(),
    ]);
    let size = per_unit("uncertainty", &stage.measurand.unit);
    let columns = ["source", "evaluation", &size, "share / %"];
    Table::new(format!("{prefix}budget"), columns, rows)
        .captioned("The uncertainty budget. A share is of the combined variance.")
}

pub fn folded_if_long(title: &str, table: Table) -> Block {
    match table.rows.len() > MOST_UNFOLDED_INPUTS {
        true => Block::Folded(title.into(), table),
        false => Block::Table(table),
    }
}

/// None if no input is uncertain. `whose` says of which reading they are.
pub fn sensitivities(
    stage: &Stage,
    components: &[InputComponent],
    whose: &str,
    prefix: &str,
) -> Option<Block> {
    let rows = components.iter().map(|one| {
        let evaluation = match one.evaluation {
            Evaluation::A => "A",
            Evaluation::B => "B",
        };
        [
            one.name.as_str().into(),
            Entry::estimate(one.value, one.u),
            Entry::uncertainty(one.u),
            one.unit.as_str().into(),
            evaluation.into(),
            one.distribution.into(),
            Entry::up_to(one.dof, 3),
            Entry::significant(one.sensitivity, 3),
            Entry::uncertainty(one.contribution),
        ]
    });
    let columns = [
        "component",
        "estimate",
        "u",
        "unit",
        "type",
        "distribution",
        "dof",
        "sensitivity",
        &per_unit("contribution", &stage.measurand.unit),
    ];
    let table = Table::new(format!("{prefix}sensitivities"), columns, rows).captioned(format!(
        "The inputs' distributions and sensitivities{whose}. A sensitivity is the change of the \
         corrected estimate per unit of the input, over ±u (JCGM 100, 5.1.3). The contributions \
         are of first order, so they need not add up to u_physical."
    ));
    let title = "The inputs' distributions and sensitivities";
    (!components.is_empty()).then(|| folded_if_long(title, table.trimmed()))
}

pub fn correlations(found: &InputCorrelations, prefix: &str) -> Block {
    if found.pairs == 0 {
        return Block::Text("The inputs are taken as uncorrelated.".into());
    }
    let rows = found.strongest.iter().map(|pair| {
        let [first, second] = pair.between.each_ref().map(|name| name.as_str().into());
        [first, second, Entry::correlation(pair.r)]
    });
    let caption = match found.strongest.len() {
        all if all == found.pairs => "The correlation coefficients of the inputs.".into(),
        some => format!(
            "The {some} strongest of the inputs' {} correlation coefficients.",
            found.pairs
        ),
    };
    let columns = ["input", "with", "correlation"];
    let table = Table::new(format!("{prefix}input-correlations"), columns, rows);
    folded_if_long("The inputs' correlations", table.captioned(caption))
}
