//! The result of `classify` and `score`. Equations are numbered as in Bilson et al.

use super::{Conclusion, Interval, Rate, SampleKind, Verdict};
use crate::settings::SetKind;
use crate::{jobs, nominal};

results! {
    /// The evaluation of a classifier's probability mass functions (PMFs).
    pub struct Classification from found: &jobs::Classification {
        /// Of the scored table, or of the last stage's first test set.
        assessment: Assessment = Assessment::of(&found.assessment),
        /// Over all of the last stage's test sets.
        verdict: Verdict = Verdict::of(&found.verdict.checks, &found.verdict.advice),
        /// Whether the probabilities can be believed, by the gravest of those verdicts.
        conclusion: Conclusion = found.verdict.conclusion,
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
        verdict: Verdict = Verdict::of(&found.verdict.checks, &found.verdict.advice),
        /// Whether the probabilities can be believed.
        conclusion: Conclusion = found.verdict.conclusion,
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
        verdict: Verdict = Verdict::of(&part.verdict.checks, &part.verdict.advice),
        /// Whether their probabilities can be believed.
        conclusion: Conclusion = part.verdict.conclusion,
    }

    /// The results for a set of PMFs. Those that are optional need labels.
    pub struct Assessment from found: &nominal::Assessment {
        /// The number of PMFs.
        rows: usize = found.rows,
        /// Those of them that have a label.
        rows_labelled: usize = found.rows_labelled,
        /// The classes.
        classes: Vec<String> = found.classes.clone(),
        /// Each statistic of dispersion, over the rows.
        statistics: Vec<Dispersion> = found.statistics.iter().map(Dispersion::of).collect(),
        /// Each class's count or area.
        totals: Vec<ClassTotal> = found.totals.iter().map(ClassTotal::of).collect(),
        /// False for a table so large that some results come from a sketch or a sample.
        is_exact: bool = found.approximation.is_none(),
        /// The scores against the labels.
        scores: Option<Scores> = found.scores.as_ref().map(Scores::of),
        /// The 95 % bootstrap intervals of the scores, by the scores' names.
        score_intervals: Vec<(String, Interval)> = score_intervals(found),
        /// The counts: a row for each true class, a column for each modal class. It is empty with
        /// more than 256 classes.
        confusion: Option<Vec<Vec<usize>>> = found.confusion.as_ref().map(|c| c.counts.clone()),
        /// The temperature that would calibrate the PMFs best.
        temperature: Option<f64> = found.temperature.as_ref().map(|best| best.value),
        /// The conformal sets.
        conformal: Option<ConformalSets> = found.conformal.as_ref().map(ConformalSets::of),
        /// How the labelled rows are taken to have been chosen.
        sample: Option<Sample> = found.sample.as_ref().map(Sample::of),
        /// The accuracies, weighted as that sampling asks.
        accuracy: Option<Accuracy> = found.accuracy.as_ref().map(Accuracy::of),
        /// The calibration of each class.
        by_class: Vec<ClassCalibration> = found.by_class.iter().map(ClassCalibration::of).collect(),
        /// The recalibration that a saved model applies; none without a wrong modal class.
        recalibration: Option<Recalibration> = found.recalibration.as_ref().map(Recalibration::of),
    }

    /// The labelled rows, and what they are taken to stand for.
    pub struct Sample from sample: &nominal::Sample {
        /// The kind of sampling.
        kind: SampleKind = sample.kind,
        /// What the estimates assume, in words.
        assumes: String = sample.assumes.into(),
        /// Empty without strata.
        strata: Vec<Stratum> = sample.strata.iter().map(Stratum::of).collect(),
    }

    /// One stratum of a sample.
    pub struct Stratum from stratum: &nominal::StratumSize {
        /// Its name.
        name: String = stratum.name.clone(),
        /// Its area, or its number of rows.
        area: f64 = stratum.area,
        /// Its number of labelled rows.
        labelled: usize = stratum.labelled,
    }

    /// An estimate from the labelled rows, with the uncertainty of their sampling.
    pub struct SampleEstimate from found: &nominal::Estimate {
        /// None where there is no labelled row to estimate it from.
        estimate: Option<f64> = found.estimate,
        /// None also where a stratum has only one labelled row.
        u: Option<f64> = found.u,
        /// The expanded uncertainty, for a coverage probability of 95 %.
        expanded: Option<f64> = found.expanded,
        /// Its coverage factor.
        k: Option<f64> = found.k,
        /// The degrees of freedom behind that.
        dof: Option<f64> = found.dof,
    }

    /// The shares of a map's area that are right (Olofsson et al. 2014).
    pub struct Accuracy from found: &nominal::Accuracy {
        /// Of the whole map.
        overall: SampleEstimate = SampleEstimate::of(&found.overall),
        /// Of each class.
        classes: Vec<ClassAccuracy> = found.classes.iter().map(ClassAccuracy::of).collect(),
    }

    /// The accuracies of one class.
    pub struct ClassAccuracy from found: &nominal::ClassAccuracy {
        /// The class.
        class: String = found.class.clone(),
        /// The share of what is mapped as the class that belongs to it.
        users: SampleEstimate = SampleEstimate::of(&found.users),
        /// The share of the class that is mapped as it.
        producers: SampleEstimate = SampleEstimate::of(&found.producers),
    }

    /// One class's probabilities beside its labels.
    pub struct ClassCalibration from found: &nominal::ClassCalibration {
        /// The class.
        class: String = found.class.clone(),
        /// The number of rows with this label.
        rows: usize = found.rows,
        /// Its mean probability among the labelled rows.
        expected_share: f64 = found.expected_share,
        /// Its share of their labels.
        labelled_share: f64 = found.labelled_share,
        /// The expected less the labelled share, over the larger of them.
        gap: f64 = found.gap,
        /// The size beyond which that gap is both significant and large enough to matter.
        gap_threshold: f64 = found.gap_threshold(),
        /// The expected calibration error of its probability.
        ece: f64 = found.ece,
        /// The same threshold for that error.
        ece_threshold: f64 = found.ece_threshold(),
        /// False where even a gross error could pass for chance.
        has_enough_rows: bool = found.has_enough_rows,
    }

    /// The recalibration q ∝ exp(ln(p)/T + b), judged on folds that it was not fitted to.
    pub struct Recalibration from found: &nominal::Recalibrated {
        /// T
        temperature: f64 = found.fitted.temperature,
        /// b, for each class.
        offsets: Vec<f64> = found.fitted.offsets.clone(),
        /// The scores of the recalibrated PMFs.
        scores: Scores = Scores::of(&found.scores),
        /// Whether it lowers the cross-entropy.
        helps: bool = found.helps,
        /// Whether the recalibrated PMFs pass the checks of calibration.
        passes: bool = found.passes,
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
        /// The number of rows in each of 20 equal bins from 0 to 1.
        histogram: Vec<usize> = summary.histogram.clone(),
    }

    /// A class's count, or its area if the rows have areas.
    pub struct ClassTotal from total: &nominal::Total {
        /// The class.
        class: String = total.class.clone(),
        /// The total, corrected by the labelled rows.
        estimate: Option<f64> = total.corrected.estimate,
        /// Its uncertainty, from their sampling.
        u: Option<f64> = total.corrected.u,
        /// Its expanded uncertainty, for a coverage probability of 95 %.
        expanded: Option<f64> = total.corrected.expanded,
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
        /// The least probability of a class in a set; by class, the lowest of those.
        threshold: f64 = sets.threshold,
        /// How often the sets hold the true class, on rows that did not set the threshold.
        coverage: Rate = Rate::of(&sets.coverage),
        /// The mean number of classes in a set.
        mean_size: f64 = sets.mean_size,
        /// Whether they hold over all rows, or in each class.
        kind: SetKind = sets.sets,
        /// How often a set has no class.
        empty: Rate = Rate::of(&sets.empty),
        /// One for each class.
        classes: Vec<ClassSets> = sets.classes.iter().map(ClassSets::of).collect(),
    }

    /// How the conformal sets treat one class.
    pub struct ClassSets from sets: &nominal::ClassSets {
        /// The class.
        class: String = sets.class.clone(),
        /// Its least probability in a set.
        threshold: f64 = sets.threshold,
        /// How often the sets of its own rows hold it.
        coverage: Rate = Rate::of(&sets.coverage),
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
