//! The result of `classify` and `score`. Equations are numbered as in Bilson et al.

use super::{Interval, Rate, Verdict};
use crate::{jobs, nominal};

results! {
    /// The evaluation of a classifier's probability mass functions (PMFs).
    pub struct Classification from found: &jobs::Classification {
        /// Of the scored table, or of the last stage's first test set.
        assessment: Assessment = Assessment::of(&found.assessment),
        /// Over all of the last stage's test sets.
        verdict: Verdict = Verdict::of_classifier(&found.verdict),
        /// One for each stage and test set.
        evaluations: Vec<Evaluation> = found.evaluations.iter().map(Evaluation::of).collect(),
    }

    /// One model on one set of rows.
    pub struct Evaluation from found: &jobs::Evaluation {
        /// The name of the stage and test set.
        name: String = found.name.clone(),
        /// The model, in words.
        model: String = found.model.clone(),
        /// Of all the rows.
        assessment: Assessment = Assessment::of(&found.assessment),
        /// On all the rows.
        verdict: Verdict = Verdict::of_classifier(&found.verdict),
        /// One for each value of the column `by`.
        by_group: Vec<Part> = found.by_group.iter().map(Part::of).collect(),
    }

    /// The rows with one value of a column.
    pub struct Part from part: &jobs::Part {
        /// That value.
        name: String = part.name.clone(),
        /// Of these rows.
        assessment: Assessment = Assessment::of(&part.assessment),
        /// On these rows.
        verdict: Verdict = Verdict::of_classifier(&part.verdict),
    }

    /// The figures of a set of PMFs. Those that are optional need labels.
    pub struct Assessment from found: &nominal::Assessment {
        /// The number of PMFs.
        rows: usize = found.rows,
        /// The classes.
        classes: Vec<String> = found.classes.clone(),
        /// Each statistic of dispersion, over the rows.
        statistics: Vec<Dispersion> = found.statistics.iter().map(Dispersion::of).collect(),
        /// Each class's count or area.
        totals: Vec<ClassTotal> = found.totals.iter().map(ClassTotal::of).collect(),
        /// False for a table so large that some figures come from a sketch or a sample.
        is_exact: bool = found.approximation.is_none(),
        /// The scores against the labels.
        scores: Option<Scores> = found.scores.as_ref().map(Scores::of),
        /// The 95 % bootstrap intervals of the scores, by the scores' names.
        score_intervals: Vec<(String, Interval)> = score_intervals(found),
        /// The counts: a row for each true class, a column for each modal class.
        confusion: Option<Vec<Vec<usize>>> = found.confusion.as_ref().map(|c| c.counts.clone()),
        /// The temperature that would calibrate the PMFs best.
        temperature: Option<f64> = found.temperature.as_ref().map(|best| best.value),
        /// The conformal sets.
        conformal: Option<ConformalSets> = found.conformal.as_ref().map(ConformalSets::of),
    }

    /// One statistic of dispersion, summarised over the rows.
    pub struct Dispersion from (name, summary): &(String, nominal::Summary) {
        /// The statistic's name, such as `entropy`.
        name: String = name.clone(),
        /// Its median.
        median: f64 = summary.median,
        /// Its mean.
        mean: f64 = summary.mean,
        /// Its interquartile range.
        iqr: f64 = summary.iqr,
        /// Its standard deviation; none for one row.
        sd: Option<f64> = summary.sd,
    }

    /// A class's count, or its area if the rows have areas.
    pub struct ClassTotal from total: &nominal::Total {
        /// The class.
        class: String = total.class.clone(),
        /// The sum of its probabilities.
        expected: f64 = total.expected,
        /// The uncertainty of that sum, if the rows' errors are independent.
        u_independent: f64 = total.u_independent,
        /// The same if they are fully correlated, which is an upper bound.
        u_correlated: f64 = total.u_correlated,
        /// The total from each row's modal class alone, as a map shows it.
        mapped: f64 = total.mapped,
        /// The total from the labels.
        labelled: Option<f64> = total.labelled,
    }

    /// How well PMFs predict their labels. Lower is better.
    pub struct Scores from scores: &nominal::Scores {
        /// The share of rows whose modal class is wrong.
        loss: f64 = scores.loss,
        /// The mean cross-entropy, in nats (4.5).
        cross_entropy: f64 = scores.cross_entropy,
        /// The mean Brier score, divided by the number of classes (4.5).
        brier: f64 = scores.brier,
        /// The cross-entropy over that of the class shares (4.6); none if all labels are equal.
        exe: Option<f64> = scores.exe,
        /// The same for the Brier score.
        ebs: Option<f64> = scores.ebs,
        /// The expected calibration error of the modal class.
        ece: f64 = scores.ece,
    }

    /// Sets of classes that hold the true one with a stated probability.
    pub struct ConformalSets from sets: &nominal::Conformal {
        /// That probability.
        probability: f64 = sets.probability,
        /// The least probability of a class in a set.
        threshold: f64 = sets.threshold,
        /// How often the sets hold the true class, on rows that did not set the threshold.
        coverage: Rate = Rate::of(&sets.coverage),
        /// The mean number of classes in a set.
        mean_size: f64 = sets.mean_size,
    }
}

fn score_intervals(assessment: &nominal::Assessment) -> Vec<(String, Interval)> {
    let intervals = assessment.bootstrap.iter().flat_map(|all| &all.intervals);
    intervals
        .filter_map(|(name, interval)| {
            let nominal::Interval(ends) = (*interval)?;
            Some((name.clone(), Interval::of(ends)))
        })
        .collect()
}
