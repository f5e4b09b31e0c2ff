//! The totals and accuracies of a map.

use super::by_classes;
use crate::error::counted;
use crate::nominal::{Assessment, Estimate, SampleKind};
use crate::quantity::rounding::{estimate, uncertainty};
use crate::report::document::{Block, per_unit};
use crate::report::table::{Entry, Table};

/// Whether the labelled rows stand for others, so that there is something to estimate.
pub fn is_sampled(found: &Assessment) -> bool {
    let sample = found.sample.as_ref();
    sample.is_some_and(|sample| sample.kind != SampleKind::EveryRow)
}

/// What the estimates rest on.
pub fn assumption(found: &Assessment) -> Option<String> {
    let sample = found.sample.as_ref()?;
    let groups = sample.groups.map(|count| {
        let groups = counted(count, "group");
        format!(" The {groups}, and not the rows, are taken as independent.")
    });
    Some(format!(
        "{}{} The labels are taken as right. U is for a coverage probability of 95 %.",
        sample.assumes,
        groups.unwrap_or_default()
    ))
}

/// A share in percent, with its expanded uncertainty.
pub fn plus_or_minus(share: Estimate) -> Option<String> {
    let value = 100.0 * share.estimate?;
    Some(match share.expanded.filter(|&reach| reach > 0.0) {
        Some(reach) => {
            let reach = 100.0 * reach;
            format!("({} ± {}) %", estimate(value, reach), uncertainty(reach))
        }
        None => format!("{} %", estimate(value, 1.0)),
    })
}

pub fn totals(found: &Assessment, prefix: &str) -> Table {
    let is_sampled = is_sampled(found);
    let sample = found.sample.as_ref();
    let has_whole_map = sample.is_none_or(|sample| sample.kind.has_whole_map());
    let has_pmfs = !found.has_hard_labels;
    let rows = found.totals.iter().map(|total| {
        let corrected = Some(total.corrected).filter(|_| is_sampled);
        let corrected = corrected.unwrap_or_default();
        let u = corrected.u.unwrap_or(0.0);
        let of_pmfs = |u: f64| (has_pmfs && has_whole_map).then_some(u);
        let rounding = if has_whole_map {
            total.u_independent
        } else {
            u
        };
        [
            total.class.as_str().into(),
            Entry::estimate(corrected.estimate, u),
            Entry::uncertainty(corrected.u),
            Entry::uncertainty(corrected.expanded),
            Entry::estimate(has_pmfs.then_some(total.expected), rounding),
            Entry::uncertainty(of_pmfs(total.u_independent)),
            Entry::uncertainty(of_pmfs(total.u_correlated)),
            Entry::up_to(total.mapped, 9),
            Entry::up_to(total.labelled.filter(|_| !is_sampled), 9),
        ]
    });
    let columns = [
        "class",
        &per_unit("estimate", sample.map_or("", |sample| &sample.unit)),
        "u",
        "U",
        "expected",
        "u, independent",
        "u, correlated",
        if has_pmfs {
            "by modal class"
        } else {
            "as mapped"
        },
        "by label",
    ];
    Table::new(format!("{prefix}totals"), columns, rows)
        .captioned("Each class's total, with its uncertainties.")
        .trimmed()
}

pub fn accuracies(found: &Assessment, prefix: &str) -> Option<Table> {
    let classes = found.accuracy.as_ref()?.classes.iter();
    let expanded = |share: Estimate| Entry::percent(share.expanded.filter(|&reach| reach > 0.0));
    let rows = classes.map(|class| {
        [
            class.class.as_str().into(),
            Entry::percent(class.users.estimate),
            expanded(class.users),
            Entry::percent(class.producers.estimate),
            expanded(class.producers),
        ]
    });
    let columns = [
        "class",
        "user's accuracy / %",
        "U, user's",
        "producer's accuracy / %",
        "U, producer's",
    ];
    Some(
        Table::new(format!("{prefix}accuracy"), columns, rows).captioned(
            "Each class's accuracies, with their expanded uncertainties in percentage points. A sample without a mistake, or without a hit, gives no U.",
        ),
    )
}

fn strata(found: &Assessment, prefix: &str) -> Option<Table> {
    let sample = found.sample.as_ref().filter(|s| !s.strata.is_empty())?;
    let rows = sample.strata.iter().map(|stratum| {
        [
            stratum.name.as_str().into(),
            Entry::up_to(stratum.area, 9),
            stratum.labelled.into(),
        ]
    });
    let columns = ["stratum", &per_unit("area", &sample.unit), "labelled rows"];
    Some(
        Table::new(format!("{prefix}strata"), columns, rows).captioned("The strata of the sample."),
    )
}

/// The error matrix in shares of the map's area.
fn shares(found: &Assessment, prefix: &str) -> Option<Table> {
    let shares = &found.confusion.as_ref()?.shares;
    let row = |(class, shares): (&String, &Vec<f64>)| {
        let cells = shares
            .iter()
            .map(|share| Entry::estimate(100.0 * share, 0.1));
        [class.as_str().into()].into_iter().chain(cells).collect()
    };
    let headings = found.classes.iter().map(|class| format!("as {class} / %"));
    let columns = ["true class".into()].into_iter().chain(headings).collect();
    let rows = found.classes.iter().zip(shares).map(row).collect();
    (!shares.is_empty()).then(|| {
        Table::of_rows(format!("{prefix}error-matrix"), columns, rows)
            .captioned("The confusion matrix, in percent of the map's area.")
    })
}

pub fn section(found: &Assessment, prefix: &str) -> Vec<Block> {
    let mut text = "A total is a number of rows, or an area if areas are given.".to_string();
    if is_sampled(found) {
        text += " The estimate is corrected by the labelled rows, and u comes from their sampling.";
    }
    if !found.has_hard_labels {
        text += " The expected total is the sum of the probabilities. It holds only as far as they \
                 are calibrated. Its uncertainty is given for rows whose errors are independent, and for \
                 fully correlated ones.";
    }
    let mut blocks = vec![
        Block::Subheading("Class totals".into()),
        Block::Text(text),
        by_classes("Each class's total", totals(found, prefix)),
    ];
    blocks.extend(assumption(found).map(Block::Text));
    blocks.extend(strata(found, prefix).map(|table| by_classes("The strata", table)));
    let overall = found.accuracy.as_ref().map(|accuracy| accuracy.overall);
    if let Some((overall, table)) = overall
        .and_then(plus_or_minus)
        .zip(accuracies(found, prefix))
    {
        blocks.extend([
            Block::Subheading("Accuracy".into()),
            Block::Text(format!(
                "The overall accuracy is {overall} of the area. The user's accuracy is the share of \
                 a mapped class that is right, and the producer's the share of a true class that is \
                 found."
            )),
            by_classes("Each class's accuracies", table),
        ]);
    }
    let title = "The confusion matrix in shares of the map's area";
    blocks.extend(shares(found, prefix).map(|table| Block::Folded(title.into(), table)));
    blocks
}
