//! The tables on a classifier's PMFs.

use crate::audit::Conclusion;
use crate::jobs::{Evaluation, UncertaintySource};
use crate::learn::Shift;
use crate::nominal::{Assessment, Confusion, Estimate, Verdict};
use crate::report::document::Tone;
use crate::report::table::{Entry, Table};

/// A key of the JSON as the paper spells it.
pub fn spelt(key: &str) -> String {
    let stem = key.strip_suffix("_star").unwrap_or(key);
    let name = match stem {
        "entropy" => "H".into(),
        "alpha_entropy" => "Hα".into(),
        "cross_entropy" => "cross-entropy".into(),
        "brier" => "Brier".into(),
        // The other keys of three letters are abbreviations, such as ECE.
        _ if stem.len() == 3 => stem.to_uppercase(),
        _ => stem.into(),
    };
    if stem == key { name } else { name + "*" }
}

pub fn mean_entropy(found: &Assessment) -> Option<f64> {
    let (_, summary) = found
        .statistics
        .iter()
        .find(|(name, _)| name == "entropy")?;
    Some(summary.mean)
}

/// The statistics of single PMFs, a column for each.
pub fn side_by_side(all: &[Evaluation]) -> Table {
    let row = |(i, (name, _)): (usize, &(String, _))| {
        [spelt(name).into()]
            .into_iter()
            .chain(all.iter().map(|one| {
                let (_, summary) = &one.assessment.statistics[i];
                Entry::significant(summary.mean, 2)
            }))
            .collect()
    };
    let names = all.iter().map(|one| {
        if one.name.is_empty() {
            "value".into()
        } else {
            one.name.clone()
        }
    });
    Table::of_rows(
        "statistics",
        ["statistic".into()].into_iter().chain(names).collect(),
        all[0]
            .assessment
            .statistics
            .iter()
            .enumerate()
            .map(row)
            .collect(),
    )
    .captioned("The statistics of dispersion of each PMF.")
}

pub fn statistics(found: &Assessment, prefix: &str) -> Table {
    let rows = found.statistics.iter().map(|(name, summary)| {
        [
            spelt(name).into(),
            Entry::significant(summary.median, 3),
            Entry::significant(summary.mean, 3),
            Entry::significant(summary.iqr, 3),
            Entry::significant(summary.sd, 3),
        ]
    });
    Table::new(
        format!("{prefix}statistics"),
        ["statistic", "median", "mean", "IQR", "s.d."],
        rows,
    )
    .captioned("The statistics of dispersion of the rows' PMFs.")
}

pub fn scores(found: &Assessment, prefix: &str) -> Option<Table> {
    let rows = found
        .scores?
        .named()
        .into_iter()
        .zip(&found.bootstrap.as_ref()?.intervals)
        .map(|((name, value), (_, interval))| {
            let [low, high] = interval
                .map_or([None; 2], |ends| ends.0.map(Some))
                .map(|end| Entry::significant(end, 3));
            [spelt(name).into(), Entry::significant(value, 3), low, high]
        });
    Some(
        Table::new(
            format!("{prefix}scores"),
            ["score", "value", "95 % from", "to"],
            rows,
        )
        .captioned("The scores, with their 95 % confidence limits."),
    )
}

fn comparison<'a>(
    name: String,
    heading: &str,
    sets: impl Iterator<Item = (&'a String, &'a Assessment, &'a Verdict)>,
) -> Table {
    let rows = sets.map(|(name, found, verdict)| {
        let [loss, _, _, exe, ebs, ece] = found
            .scores
            .map_or([None; 6], |scores| scores.named().map(|(_, value)| value))
            .map(|value| Entry::significant(value, 3));
        let [exe, ebs, ece] = match found.has_hard_labels {
            true => ["", "", ""].map(Entry::from),
            false => [exe, ebs, ece],
        };
        let outcome = if verdict.conclusion == Conclusion::NotTested && verdict.passed {
            ""
        } else if verdict.conclusion == Conclusion::NotEstablished {
            "not established"
        } else if verdict.passed {
            "passed"
        } else {
            "FAILED"
        };
        [
            name.as_str().into(),
            found.rows.into(),
            loss,
            exe,
            ebs,
            ece,
            Entry::significant(mean_entropy(found), 3),
            Entry::from(outcome).toned(Tone::of(verdict.passed)),
        ]
    });
    Table::new(
        name,
        [
            heading, "rows", "loss", "EXE", "EBS", "ECE", "mean H", "verdict",
        ],
        rows,
    )
    .captioned(format!("The scores and the verdict for each {heading}."))
    .trimmed()
}

pub fn overview(all: &[Evaluation]) -> Table {
    comparison(
        "overview".into(),
        "test set",
        all.iter()
            .map(|one| (&one.name, &one.assessment, &one.verdict)),
    )
}

pub fn parts(evaluation: &Evaluation, prefix: &str) -> Option<Table> {
    let parts = evaluation
        .by_group
        .iter()
        .map(|part| (&part.name, &part.assessment, &part.verdict));
    (!evaluation.by_group.is_empty())
        .then(|| comparison(format!("{prefix}by-group"), "group", parts))
}

pub fn confusion(classes: &[String], confusion: &Confusion, prefix: &str) -> Table {
    let row = |(k, counts): (usize, &Vec<usize>)| {
        let rates =
            [&confusion.recall[k], &confusion.precision[k]].map(|rate| Entry::percent(rate.rate));
        [classes[k].as_str().into()]
            .into_iter()
            .chain(counts.iter().map(|&count| count.into()))
            .chain(rates)
            .collect()
    };
    let columns = ["true class".into()]
        .into_iter()
        .chain(classes.iter().map(|class| format!("as {class}")))
        .chain(["recall / %".into(), "precision / %".into()]);
    Table::of_rows(
        format!("{prefix}confusion"),
        columns.collect(),
        confusion.counts.iter().enumerate().map(row).collect(),
    )
    .captioned(
        "The confusion matrix: the rows of each true class, by the class that they were taken for.",
    )
}

pub fn mistakes(confusion: &Confusion, prefix: &str) -> Table {
    let rows = confusion.mistakes.iter().map(|mistake| {
        let class = mistake.class.as_str().into();
        [
            class,
            mistake.taken_for.as_str().into(),
            mistake.rows.into(),
        ]
    });
    let columns = ["true class", "taken for", "rows"];
    Table::new(format!("{prefix}mistakes"), columns, rows).captioned("The commonest mistakes.")
}

/// Each part's totals, where they are estimated.
pub fn totals_of_parts(evaluation: &Evaluation, prefix: &str) -> Table {
    let mut rows = Vec::new();
    for part in &evaluation.by_group {
        for total in &part.assessment.totals {
            let Estimate {
                estimate,
                u,
                expanded,
                ..
            } = total.corrected;
            rows.push([
                part.name.as_str().into(),
                total.class.as_str().into(),
                Entry::estimate(estimate, u.unwrap_or(0.0)),
                Entry::uncertainty(u),
                Entry::uncertainty(expanded),
            ]);
        }
    }
    let columns = ["group", "class", "estimate", "u", "U"];
    Table::new(format!("{prefix}totals-by-group"), columns, rows)
        .captioned("Each group's totals, with their standard and expanded uncertainties.")
}

pub fn sources(sources: &[UncertaintySource], prefix: &str) -> Table {
    Table::new(
        format!("{prefix}sources"),
        ["source (Bilson et al., 1.2.1)", "covered", "how"],
        sources
            .iter()
            .map(|source| [source.source, source.covered, source.how].map(Entry::prose)),
    )
    .captioned("The sources of uncertainty, and whether the PMFs cover them.")
}

pub fn shift(shift: &Shift, prefix: &str) -> Table {
    let rows = shift.tests.iter().map(|test| {
        [
            test.name.as_str().into(),
            Entry::significant(test.distance, 2),
            Entry::significant(test.p_value, 2),
            (if test.shifted { "yes" } else { "no" }).into(),
        ]
    });
    Table::new(
        format!("{prefix}shift"),
        ["input", "Kolmogorov-Smirnov distance", "p", "shifted"],
        rows,
    )
    .captioned("The test of each input for a shift from the training rows.")
}
