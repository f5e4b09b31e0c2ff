//! The evidence on whether probabilities can be believed, and the remedies if they cannot.

use super::{by_classes, figures};
use crate::nominal::{Assessment, ClassCalibration, Conformal, Recalibrated, SetKind};
use crate::quantity::rounding::{percent, significant, stated_percent};
use crate::report::document::{Block, Tone};
use crate::report::table::{Entry, Table};

const ON_CLASSES: &str = "A class's gap is (expected share − labelled share), divided by the larger \
    of the two. The gap and the ECE fail beyond their thresholds, where they are both significant and \
    large enough to matter.";

fn outcome(class: &ClassCalibration) -> Entry {
    if class.excess() > 1.0 {
        Entry::from("FAILED").toned(Tone::Bad)
    } else if class.has_enough_rows {
        Entry::from("passed").toned(Tone::Good)
    } else {
        "too few rows".into()
    }
}

fn classes(found: &Assessment, prefix: &str) -> Table {
    let rows = found.by_class.iter().map(|class| {
        [
            class.class.as_str().into(),
            class.rows.into(),
            Entry::significant(100.0 * class.expected_share, 3),
            Entry::significant(100.0 * class.labelled_share, 3),
            Entry::percent(class.gap),
            Entry::percent(class.gap_threshold()),
            Entry::significant(class.ece, 2),
            Entry::significant(class.ece_threshold(), 2),
            outcome(class),
        ]
    });
    let columns = [
        "class",
        "rows",
        "expected / %",
        "labelled / %",
        "gap / %",
        "threshold / %",
        "ECE",
        "threshold",
        "outcome",
    ];
    Table::new(format!("{prefix}classes"), columns, rows)
        .captioned("The calibration of each class's probability.")
}

pub fn section(found: &Assessment, prefix: &str) -> Vec<Block> {
    let Some(reliability) = &found.reliability else {
        return Vec::new();
    };
    let mut blocks = vec![
        Block::Subheading("Can the probabilities be believed?".into()),
        Block::Text(ON_CLASSES.into()),
        by_classes("Each class's calibration", classes(found, prefix)),
        Block::Figure(figures::reliability(reliability, prefix)),
    ];
    blocks.extend(figures::reliability_by_class(&found.by_class, prefix).map(Block::Figure));
    blocks.push(Block::Figure(figures::rejection(found, prefix)));
    if let Some(recalibrated) = &found.recalibration {
        blocks.extend(on_recalibration(found, recalibrated, prefix));
    }
    if let Some(sets) = &found.conformal {
        blocks.extend(on_conformal_sets(sets, prefix));
    }
    blocks
}

fn on_recalibration(found: &Assessment, after: &Recalibrated, prefix: &str) -> Vec<Block> {
    let outcome = match (after.helps, after.passes) {
        (false, _) => "That is no gain, so keep the raw probabilities.",
        (true, true) => "The recalibrated probabilities pass the checks of calibration.",
        (true, false) => "The recalibrated probabilities do not pass the checks of calibration.",
    };
    let mut text = format!(
        "The recalibrated PMF is q ∝ exp(ln(p)/T + b), with the temperature T = {} and an offset b \
         for each class. On rows that it was not fitted to, it takes the cross-entropy from {} to \
         {}, with an ECE of {} and a loss of {}. {outcome}",
        significant(after.fitted.temperature, 3),
        significant(after.raw_cross_entropy, 3),
        significant(after.scores.cross_entropy, 3),
        significant(after.scores.ece, 2),
        significant(after.scores.loss, 3),
    );
    if let Some(alone) = &found.temperature {
        text += &format!(
            " Without offsets the best temperature is {}; above 1, the model is overconfident.",
            significant(alone.value, 3)
        );
    }
    let offsets = found.classes.iter().zip(&after.fitted.offsets);
    let rows = offsets.map(|(class, &b)| [class.as_str().into(), Entry::estimate(b, 0.1)]);
    let table = Table::new(format!("{prefix}recalibration"), ["class", "offset"], rows)
        .captioned("Each class's offset in the recalibration.");
    vec![
        Block::Subheading("Recalibration".into()),
        Block::Text(text),
        Block::Folded("Each class's offset".into(), table),
    ]
}

fn on_conformal_sets(sets: &Conformal, prefix: &str) -> Vec<Block> {
    let promise = match sets.sets {
        SetKind::Overall => "over all rows, and not in each class",
        SetKind::ByClass => "in each class, whatever the class shares",
    };
    let text = format!(
        "A conformal set is the classes whose raw probability reaches their threshold. It is to \
         hold the true class with a probability of {} {promise}. On rows that did not set the \
         thresholds, the sets held it in {} of cases, and {} of them were empty.",
        stated_percent(sets.probability),
        percent(sets.coverage.rate.unwrap_or(0.0), 3),
        percent(sets.empty.rate.unwrap_or(0.0), 2)
    );
    let rows = sets.classes.iter().map(|class| {
        let [low, high] = class.coverage.interval.map(Entry::percent);
        [
            class.class.as_str().into(),
            Entry::significant(class.threshold, 3),
            class.coverage.count.into(),
            Entry::percent(class.coverage.rate),
            low,
            high,
        ]
    });
    let columns = ["class", "threshold", "rows", "held / %", "95 % from", "to"];
    let table = Table::new(format!("{prefix}sets"), columns, rows)
        .captioned("Each class's threshold, and how often the conformal sets held that class.");
    vec![
        Block::Subheading("Conformal sets".into()),
        Block::Text(text),
        by_classes("Each class's threshold and coverage", table),
    ]
}
