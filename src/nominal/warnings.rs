//! What a reader of an assessment must be told.

use super::by_class::Significance;
use super::strata::FEWEST_LABELLED;
use super::{Assessment, ClassSets, Conformal, SampleKind, SetKind, Settings, Total};
use crate::error::{counted, excerpt, listed};
use crate::quantity::rounding::{percent, stated_percent, uncertainty};

/// With fewer groups than this, a percentile bootstrap understates the scatter.
const FEWEST_GROUPS: usize = 20;
/// A class's coverage is worth a warning when it is surely this far below the stated one.
const COVERAGE_MARGIN: f64 = 0.05;
/// The share of empty sets that is worth a warning.
const MOST_EMPTY: f64 = 0.01;
/// With fewer labelled rows of a class, the sampling variance of its total is itself unsure.
const FEWEST_OF_CLASS: usize = 10;

pub fn warnings(found: &Assessment, settings: &Settings) -> Vec<String> {
    let sets = found.conformal.as_ref();
    let all = [
        on_impossible_rows(found, settings),
        on_groups(found),
        on_lone_rows(found),
        on_rare_classes(found),
        on_blind_spots(found),
        on_unmapped_labels(found),
        on_uneven_labels(found),
        sets.and_then(on_coverage),
        sets.and_then(on_empty_sets),
        sets.and_then(on_full_sets),
    ];
    all.into_iter().flatten().collect()
}

fn on_impossible_rows(found: &Assessment, settings: &Settings) -> Option<String> {
    let effect = if settings.clip > 0.0 {
        "which is clipped in the cross-entropy"
    } else {
        "so the cross-entropy is infinite; the setting `clip` puts a floor under it"
    };
    let rows = counted(found.impossible_rows, "row");
    (found.impossible_rows > 0)
        .then(|| format!("the true class has probability 0 in {rows}, {effect}"))
}

fn on_groups(found: &Assessment) -> Option<String> {
    let groups = found.bootstrap.as_ref()?.groups?;
    (groups < FEWEST_GROUPS).then(|| {
        format!(
            "with {}, the bootstrap intervals are too narrow; evaluate on more groups",
            counted(groups, "group")
        )
    })
}

fn on_lone_rows(found: &Assessment) -> Option<String> {
    let strata = found.sample.as_ref()?.strata.iter();
    let lone: Vec<_> = strata
        .filter(|stratum| stratum.labelled < FEWEST_LABELLED)
        .map(|stratum| &stratum.name)
        .collect();
    (!lone.is_empty()).then(|| {
        format!(
            "one labelled row gives no uncertainty, and the strata {} have no more; label more \
             rows there, or merge strata",
            listed(lone)
        )
    })
}

fn on_rare_classes(found: &Assessment) -> Option<String> {
    if found.sample.as_ref()?.kind == SampleKind::EveryRow {
        return None;
    }
    let recalls = found.classes.iter().zip(&found.confusion.as_ref()?.recall);
    let rare: Vec<_> = recalls
        .filter(|(_, recall)| recall.count < FEWEST_OF_CLASS)
        .map(|(class, _)| class)
        .collect();
    (!rare.is_empty()).then(|| {
        format!(
            "fewer than {FEWEST_OF_CLASS} rows are labelled as {}, so the uncertainty of such a \
             total may be far too small; label more rows",
            listed(rare)
        )
    })
}

/// A class that is rare in a large stratum is often missed there, and then u is too small.
fn on_blind_spots(found: &Assessment) -> Option<String> {
    if found.sample.as_ref()?.strata.is_empty() {
        return None;
    }
    let is_doubtful = |total: &&Total| {
        let both = total.blind_spot.as_ref().zip(total.corrected.u);
        both.is_some_and(|(spot, u)| spot.step > u)
    };
    let doubtful: Vec<_> = found.totals.iter().filter(is_doubtful).collect();
    let first = doubtful.first()?;
    let spot = first.blind_spot.as_ref()?;
    Some(format!(
        "the uncertainty of the total may be too small for {}: no label in the stratum `{}` is \
         `{}`, and a single one would add {}, which is more than u; label more rows there",
        listed(doubtful.iter().map(|total| &total.class)),
        excerpt(&spot.stratum),
        excerpt(&first.class),
        uncertainty(spot.step)
    ))
}

/// Hard labels have no columns to say what the classes are, so a misspelt label makes a new one.
fn on_unmapped_labels(found: &Assessment) -> Option<String> {
    let is_unmapped = |total: &&Total| total.mapped_rows == 0 && total.labelled > Some(0.0);
    let unmapped = found.totals.iter().filter(is_unmapped);
    let unmapped: Vec<_> = unmapped.map(|total| &total.class).collect();
    (found.has_hard_labels && !unmapped.is_empty()).then(|| {
        format!(
            "no row is mapped as {}, so every row with such a label counts as wrong; check the \
             spelling",
            listed(unmapped)
        )
    })
}

/// A simple random sample takes about the same share of each mapped class.
fn on_uneven_labels(found: &Assessment) -> Option<String> {
    let sample = found.sample.as_ref()?;
    if sample.kind != SampleKind::Random || sample.groups.is_some() {
        return None;
    }
    let significance = Significance::new(found.classes.len(), f64::INFINITY);
    let labelled = found.rows_labelled as f64;
    let mut classes = found
        .totals
        .iter()
        .zip(&found.confusion.as_ref()?.precision);
    classes.find_map(|(total, precision)| {
        let share = total.mapped_rows as f64 / found.rows as f64;
        let sd = (labelled * share * (1.0 - share)).sqrt();
        let excess = precision.count as f64 - labelled * share;
        (excess.abs() > significance.z * sd + significance.allowance()).then(|| {
            format!(
                "the labelled rows do not look like a random sample: `{}` is the modal class in {} \
                 of them and in {} of all rows; if they were drawn by strata, name those with \
                 --stratum",
                excerpt(&total.class),
                percent(precision.count as f64 / labelled, 2),
                percent(share, 2)
            )
        })
    })
}

fn on_coverage(sets: &Conformal) -> Option<String> {
    let upper_limit = |class: &&ClassSets| {
        let [_, upper] = class.coverage.interval;
        upper
    };
    let is_short = |class: &&ClassSets| upper_limit(class) < sets.probability - COVERAGE_MARGIN;
    let short: Vec<_> = sets.classes.iter().filter(is_short).collect();
    let worst = short
        .iter()
        .min_by(|a, b| upper_limit(a).total_cmp(&upper_limit(b)))?;
    let others = match short.len() - 1 {
        0 => String::new(),
        count => format!(", and fall short in {count} more of the classes"),
    };
    let remedy = match sets.sets {
        SetKind::Overall => {
            "with `sets` set to by-class (--sets by-class), they hold each class as often as stated"
        }
        SetKind::ByClass => "the groups differ too much, so evaluate on more of them",
    };
    Some(format!(
        "the {} conformal sets hold `{}` in only {} of its {}{others}; {remedy}",
        stated_percent(sets.probability),
        excerpt(&worst.class),
        worst.coverage.held,
        counted(worst.coverage.count, "row")
    ))
}

fn on_empty_sets(sets: &Conformal) -> Option<String> {
    let share = sets.empty.rate.filter(|&share| share > MOST_EMPTY)?;
    Some(format!(
        "{} of the conformal sets are empty, since no class is likely enough; take such a row as \
         undecided, or raise `coverage`",
        percent(share, 2)
    ))
}

fn on_full_sets(sets: &Conformal) -> Option<String> {
    let always = sets.classes.iter().filter(|class| class.threshold == 0.0);
    let always: Vec<_> = always.map(|class| &class.class).collect();
    (sets.sets == SetKind::ByClass && !always.is_empty()).then(|| {
        format!(
            "every conformal set holds {}: too few rows of such a class give it a probability \
             above 0 to set a threshold",
            listed(always)
        )
    })
}
