//! The recipes that suit a set of rows.

use crate::learn::regressor::boosting::BoostingSettings;
use crate::learn::regressor::forest::ForestSettings;
use crate::learn::regressor::gp::GpSettings;
use crate::learn::regressor::imputation::ImputationSettings;
use crate::learn::regressor::mlp::MlpSettings;
use crate::learn::regressor::pls::PlsSettings;
use crate::learn::regressor::polynomial;
use crate::learn::regressor::ridge::RidgeSettings;
use crate::learn::regressor::spectral::{Bands, Filter, Treatment};
use crate::learn::search::Part;
use crate::learn::{Dataset, Recipe};
use crate::quantity::statistics;
use std::ops::Range;

/// Beyond these, one fit takes seconds, and there are many.
const LARGEST_RIDGE_RANK: usize = 300;
const MOST_GP_ROWS: usize = 2500;
/// On fewer rows a network is no match for a Gaussian process.
const FEWEST_NETWORK_ROWS: usize = 200;
/// An ensemble is steadier than one network, and affordable where there is only one split.
const MEMBERS_WITHOUT_FOLDS: usize = 3;

/// One network for a measurand with little noise, and one for a noisy one.
const NETWORKS: [NetworkRun; 2] = [
    NetworkRun {
        weight_decay: 0.01,
        steps: 20_000,
        most_epochs: 600,
    },
    NetworkRun {
        weight_decay: 0.1,
        steps: 6000,
        most_epochs: 150,
    },
];
const FEWEST_EPOCHS: usize = 10;

/// Inputs are a spectrum if they are this many, and most are this closely correlated with the next.
const FEWEST_BANDS: usize = 30;
const NEIGHBOURS_CORRELATION: f64 = 0.9;
/// An input at either end that follows its neighbour less than this is another quantity.
const END_CORRELATION: f64 = 0.6;

#[derive(Debug)]
struct NetworkRun {
    weight_decay: f64,
    steps: usize,
    most_epochs: usize,
}

pub fn planes(data: &Dataset) -> Vec<Recipe> {
    let (rows, inputs) = data.inputs.dim();
    let mut planes = Vec::new();
    if rows.min(inputs) <= LARGEST_RIDGE_RANK {
        planes.push(RidgeSettings::default().into());
    }
    if inputs > 1 {
        planes.push(PlsSettings::default().into());
    }
    planes
}

/// The smooth kinds that are not linear, apart from networks.
pub fn curves(data: &Dataset, parts: &[Part]) -> Vec<Recipe> {
    let fewest_rows = parts.iter().map(|part| part.training.len()).min();
    let polynomials = polynomial::quick(fewest_rows.unwrap_or(0), data.inputs.ncols());
    let curved = polynomials.filter(|settings| settings.degree > 1);
    let mut curves: Vec<_> = curved.map(Recipe::from).collect();
    if data.len() <= MOST_GP_ROWS {
        curves.push(GpSettings::default().into());
    }
    curves
}

pub fn networks(data: &Dataset, parts: &[Part]) -> Vec<Recipe> {
    if data.len() < FEWEST_NETWORK_ROWS {
        return Vec::new();
    }
    let usual = MlpSettings::default();
    let steps_per_epoch = data.len().div_ceil(usual.batch_size);
    let members = match parts {
        [_] => MEMBERS_WITHOUT_FOLDS,
        _ => 1,
    };
    let network = |run: NetworkRun| MlpSettings {
        members,
        weight_decay: run.weight_decay,
        epochs: Some((run.steps / steps_per_epoch).clamp(FEWEST_EPOCHS, run.most_epochs)),
        ..usual.clone()
    };
    NETWORKS.map(network).map(Recipe::from).into()
}

pub fn trees() -> [Recipe; 2] {
    [
        BoostingSettings::default().into(),
        ForestSettings::default().into(),
    ]
}

/// The recipe, behind an imputation if inputs are missing and it takes none.
pub fn able_to_meet(meets_missing: bool, recipe: Recipe) -> Recipe {
    if meets_missing && !recipe.takes_missing() {
        ImputationSettings::before(recipe)
    } else {
        recipe
    }
}

/// The inputs that look like the bands of a spectrum, in their order.
pub fn find_spectrum(data: &Dataset) -> Option<Range<usize>> {
    if data.lags > 0 || data.inputs.ncols() < FEWEST_BANDS {
        return None;
    }
    let with_next = |input: usize| {
        let pairs = (data.inputs.column(input).into_iter()).zip(data.inputs.column(input + 1));
        let (own, next): (Vec<f64>, Vec<f64>) = pairs.filter(|&(a, b)| !(a + b).is_nan()).unzip();
        statistics::correlation(&own, &next)
    };
    let correlations: Vec<_> = (0..data.inputs.ncols() - 1).map(with_next).collect();
    let first = correlations.iter().position(|&r| r > END_CORRELATION)?;
    let last = correlations.iter().rposition(|&r| r > END_CORRELATION)? + 1;
    let within = &correlations[first..last];
    let close = within.iter().filter(|&&r| r > NEIGHBOURS_CORRELATION);
    let bands = first..last + 1;
    (bands.len() >= FEWEST_BANDS && 2 * close.count() > within.len()).then_some(bands)
}

/// Centring, SNV, the first derivative, and both of those.
pub fn treatments(bands: Range<usize>, data: &Dataset) -> Vec<Treatment> {
    let filter = Some(Filter::default()).filter(|filter| filter.window <= bands.len());
    let bands = (bands.len() < data.names.len()).then(|| Bands {
        first: data.names[bands.start].clone(),
        last: data.names[bands.end - 1].clone(),
    });
    let with = |savgol| {
        [false, true].map(|snv| Treatment {
            snv,
            savgol,
            bands: bands.clone(),
        })
    };
    let filters = std::iter::once(None).chain(filter.map(Some));
    filters.flat_map(with).collect()
}
