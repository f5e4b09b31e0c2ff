//! The coverage where it is worst, among the tenths of each input and of the estimate.

use super::Instances;
use super::clusters::Clusters;
use super::fit::Fit;
use super::scatter::Feature;
use crate::learn::pick;
use crate::quantity::statistics::{self, Rate};
use rayon::prelude::*;
use serde::Serialize;

const SLICES: usize = 10;
/// A slice with fewer rows is the worst too often by chance.
const FEWEST_ROWS: usize = 15;

/// Whether the interval of one instance that was held out held its reference.
#[derive(Debug, Clone, Copy)]
pub struct Outcome {
    pub row: usize,
    pub fold: usize,
    pub held: bool,
}

#[derive(Debug, Clone, Serialize)]
pub struct WorstSlice {
    /// The quantity, and its range, in which all folds together were covered least.
    pub along: String,
    pub range: [f64; 2],
    /// Where `along` has categories, the one that takes the place of the range.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub category: Option<String>,
    /// Each fold's coverage in the slice that was worst in the other folds. The lowest of many
    /// rates would be too low by chance, and this is not.
    #[serde(flatten)]
    pub rate: Rate,
}

/// The outcomes, by their places in the list, that lie in one tenth of one feature.
struct Slice {
    feature: Feature,
    range: [f64; 2],
    places: Vec<usize>,
}

impl WorstSlice {
    /// `clusters` are those of the outcomes.
    pub(super) fn of(
        instances: &Instances,
        fit: &Fit,
        outcomes: &[Outcome],
        clusters: &Clusters,
    ) -> Option<Self> {
        let rows: Vec<_> = outcomes.iter().map(|outcome| outcome.row).collect();
        let of_feature = |feature: Feature| {
            let values = feature.searched(instances, &fit.residuals.estimates, &fit.levels);
            let is_nominal = !feature.categories(instances).is_empty();
            slices(feature, &pick(&values, &rows), is_nominal)
        };
        let features = Feature::all(instances).into_par_iter();
        let slices: Vec<_> = features.flat_map_iter(of_feature).collect();

        let worst_without = |fold: Option<usize>| {
            let rated = slices
                .iter()
                .filter_map(|slice| Some((slice, slice.rate(outcomes, fold)?)));
            let (worst, _) = rated.min_by(|(_, a), (_, b)| a.total_cmp(b))?;
            Some(worst)
        };
        let mut counted = Vec::new();
        for fold in 0..=outcomes.last()?.fold {
            let places = worst_without(Some(fold))?.places.iter();
            counted.extend(places.filter(|&&place| outcomes[place].fold == fold));
        }
        let held: Vec<_> = counted
            .iter()
            .map(|&place: &usize| outcomes[place].held)
            .collect();
        let worst = worst_without(None).filter(|_| !held.is_empty())?;
        let [code, _] = worst.range;
        Some(Self {
            category: worst
                .feature
                .categories(instances)
                .get(code as usize)
                .cloned(),
            along: worst.feature.name(instances),
            range: worst.range,
            rate: clusters.select(&counted).rate(&held),
        })
    }
}

impl Slice {
    fn rate(&self, outcomes: &[Outcome], without: Option<usize>) -> Option<f64> {
        let mut count = 0;
        let mut held = 0;
        for outcome in self.places.iter().map(|&place| outcomes[place]) {
            if Some(outcome.fold) != without {
                count += 1;
                held += usize::from(outcome.held);
            }
        }
        (count >= FEWEST_ROWS).then(|| held as f64 / count as f64)
    }
}

/// Equal values stay in one slice, and each category has its own. Missing values are in none.
fn slices(feature: Feature, values: &[f64], is_nominal: bool) -> Vec<Slice> {
    let given: Vec<_> = (0..values.len())
        .filter(|&at| !values[at].is_nan())
        .collect();
    let values = pick(values, &given);
    let slice = |places: Vec<usize>| Slice {
        feature,
        range: statistics::extent(pick(&values, &places)),
        places: pick(&given, &places),
    };
    let parts = if is_nominal {
        Clusters::of_labels(&values.iter().map(|&code| code as usize).collect::<Vec<_>>())
    } else {
        Clusters::in_blocks(&values, SLICES)
    };
    parts.members().into_iter().map(slice).collect()
}
